//! `shatable formula`: the derived formulas, for a reader.

use std::ops::ControlFlow;

use shatable_twists::{Limits, Method};

use crate::failure::Failure;
use crate::jobs::display::Meter;
use crate::jobs::request::SignArg;
use crate::paper::derived::{Notation, typeset};
use crate::{input, output};

/// Print the theta formulas that are derived for a curve, with all that is needed to recompute
/// a coefficient
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  shatable formula 11a1 --sign negative
  shatable formula 496a1 --format latex > formulas.tex
  shatable formula 37a1 --json")]
pub(crate) struct Args {
    /// A label (11a1, 11.a2), a-invariants or an equation
    #[arg(allow_hyphen_values = true)]
    curve: String,
    /// The sign of d
    #[arg(long, value_enum, default_value = "both", ignore_case = true)]
    sign: SignArg,
    /// LaTeX gives a whole document, and JSON what a dataset's manifest holds
    #[arg(long, value_enum, default_value = "text", ignore_case = true)]
    format: Format,
    /// The same as --format latex
    #[arg(long, conflicts_with_all = ["format", "json"])]
    latex: bool,
    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Latex,
    Json,
}

pub(crate) fn run(args: Args) -> Result<(), Failure> {
    let curve = input::curve(&args.curve).map_err(Failure::bad_input)?;
    output::echo(&curve);
    let meter = Meter::for_stages();
    let watch = |stage: &str, share| {
        meter.show_stage(stage, share);
        ControlFlow::Continue(())
    };
    let limits = Limits { watch: &watch, ..Limits::default() };
    let method = Method::for_every_class(&curve, args.sign.into(), &limits)?;
    let exposition = || method.exposition(&curve, &limits);
    let text = match (args.format, args.latex, args.json) {
        (Format::Json, ..) | (.., true) => {
            serde_json::to_string(&method).map_err(Failure::failed)? + "\n"
        }
        (Format::Latex, ..) | (_, true, _) => typeset(&curve, &exposition()?, Notation::Latex),
        _ => typeset(&curve, &exposition()?, Notation::Text),
    };
    drop(meter);
    Ok(output::print(text)?)
}
