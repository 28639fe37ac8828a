//! A relay between workers and their coordinator that passes only so many bytes upward.
//!
//! With it a job stops at a known point, in the middle of a part, however fast the machine is.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};
use std::sync::{Arc, Weak};
use std::thread;
use std::time::Duration;

pub struct Relay {
    pub port: u16,
    allowance: Arc<AtomicI64>,
}

impl Relay {
    pub fn to(coordinator_port: u16, bytes: u64) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let port = listener.local_addr().unwrap().port();
        let allowance = Arc::new(AtomicI64::new(bytes as i64));
        let shared = Arc::downgrade(&allowance);
        thread::spawn(move || {
            for worker in listener.incoming().flatten() {
                if let Ok(coordinator) = TcpStream::connect(("127.0.0.1", coordinator_port)) {
                    forward(
                        worker.try_clone().unwrap(),
                        coordinator.try_clone().unwrap(),
                        Some(shared.clone()),
                    );
                    forward(coordinator, worker, None);
                }
            }
        });
        Self { port, allowance }
    }

    pub fn is_shut(&self) -> bool {
        self.allowance.load(SeqCst) <= 0
    }

    pub fn open(&self) {
        self.allowance.store(i64::MAX, SeqCst);
    }

    /// Replaces what is left of the allowance.
    pub fn allow(&self, bytes: u64) {
        self.allowance.store(bytes as i64, SeqCst);
    }
}

fn forward(mut from: TcpStream, mut to: TcpStream, allowance: Option<Weak<AtomicI64>>) {
    thread::spawn(move || {
        let mut buffer = vec![0; 1 << 16];
        let _: io::Result<()> = to.set_nodelay(true);
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            let left = || allowance.as_ref().and_then(Weak::upgrade);
            while left().is_some_and(|left| left.load(SeqCst) <= 0) {
                thread::sleep(Duration::from_millis(5));
            }
            left().inspect(|left| _ = left.fetch_sub(length as i64, SeqCst));
            if to.write_all(&buffer[..length]).is_err() {
                break;
            }
        }
        let _ = (from.shutdown(Shutdown::Both), to.shutdown(Shutdown::Both));
    });
}
