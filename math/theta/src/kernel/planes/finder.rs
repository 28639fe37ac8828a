//! Finds the planes that join a window of sources to a tile of targets.
//!
//! They are found afresh for each tile, by climbing each ray, so nothing is stored for them.

use num_integer::Integer;

use super::rays::Bundle;
use super::slicing::Slicing;
use super::window::Window;
use crate::kernel::geometry::floor_sqrt;
use crate::kernel::request::{Request, Tile};
use crate::matrix::add_multiple;

/// A ray on its way up.
pub(super) struct Climber {
    height: i64,
    /// The V at which the current plane reaches the tile's first target.
    level: i64,
    state: usize,
    negated: bool,
}

/// Where a plane's stream lies against a tile.
pub(super) struct Placement {
    /// The index in the window's bytes of the stream's start.
    pub stream: usize,
    /// The position in the window's stretch that the tile's first target takes. It may lie outside.
    pub position: i64,
    pub negated: bool,
}

/// Finds the planes of one lattice that join a window to a tile.
pub(super) struct Finder<'a> {
    slicing: &'a Slicing<'a>,
    window: &'a Window,
    first_source: usize,
    first_index: u64,
    multiplier: i64,
    /// The V between neighbouring cells.
    cell: i64,
    /// The levels at which a plane's stream overlaps the tile.
    levels: std::ops::Range<i64>,
}

impl<'a> Finder<'a> {
    pub fn new(
        slicing: &'a Slicing<'a>,
        window: &'a Window,
        first_source: usize,
        request: &Request,
        tile: &Tile,
    ) -> Self {
        let cell = slicing.lattice.delta * slicing.lattice.weight.modulus();
        let position = cell * window.layout.phases as i64;
        let reach = ((tile.values.len() - 1) * window.layout.stride) as i64;
        Self {
            slicing,
            window,
            first_source,
            first_index: tile.progression.first + request.step * tile.start as u64,
            multiplier: tile.progression.multiplier,
            cell,
            levels: position * (window.stretch.start as i64 - reach)
                ..position * window.stretch.end as i64,
        }
    }

    /// Starts each ray just below the window, in order of height.
    fn start(&self, bundle: &Bundle, climbers: &mut Vec<Climber>) {
        let Slicing { lattice, quotient, .. } = self.slicing;
        climbers.clear();
        if !self.first_index.is_multiple_of(lattice.weight.modulus() as u64) {
            return;
        }
        let flat = lattice.delta * (self.first_index as i64 / lattice.denominator);
        let skipped = match flat - self.levels.end {
            gap if gap > 0 && !bundle.central => (floor_sqrt(gap / lattice.n) - 1).max(0),
            _ => 0,
        };
        for ray in &bundle.rays {
            let (y, height) = lattice.lowest_plane(lattice.scaled(ray.y, self.multiplier));
            let Some(level) = lattice.level(height, self.first_index) else { continue };
            let k = skipped + i64::from(height == 0 && !bundle.central);
            let turns = if skipped == 0 { k } else { k % quotient.order() as i64 };
            climbers.push(Climber {
                height: height + 2 * lattice.n * k,
                level: level - lattice.drop(height, k),
                state: quotient.index(add_multiple(y, turns, lattice.columns[2])),
                negated: ray.negated,
            });
        }
        climbers.sort_unstable_by_key(|climber| climber.height);
    }

    /// Lists the bundle's planes in order of height, so with `position` falling.
    pub fn find(&self, bundle: &Bundle, climbers: &mut Vec<Climber>, found: &mut Vec<Placement>) {
        self.start(bundle, climbers);
        found.clear();
        let (n, phases) = (self.slicing.lattice.n, self.window.layout.phases as i64);
        while !climbers.is_empty() {
            for climber in climbers.iter_mut() {
                if climber.level < self.levels.start {
                    return;
                }
                let state = self.slicing.states[climber.state];
                if let Some(source) = state.source.filter(|_| climber.level < self.levels.end) {
                    let (position, rest) = climber.level.div_mod_floor(&(self.cell * phases));
                    let phase = rest as u64 / self.cell as u64;
                    let stream =
                        self.window.stream(self.first_source + source as usize, phase as usize);
                    found.extend(stream.map(|stream| Placement {
                        stream,
                        position: position - self.window.stretch.start as i64,
                        negated: climber.negated != state.negated,
                    }));
                }
                climber.level -= climber.height + n;
                climber.height += 2 * n;
                climber.state = state.next as usize;
            }
            if bundle.central {
                break;
            }
        }
    }
}
