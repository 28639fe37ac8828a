//! Reads a [`Route`] in one pass, whatever the order of its keys.
//!
//! For a tagged or flattened type serde first copies the whole text into a tree. That takes several
//! times the time and the memory of the formulas, which may be 100 MB.

use std::fmt;

use serde::de::value::MapAccessDeserializer;
use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use shatable_curves::{Curve, Twist};

use super::{CheckedFile, Route, Theta};
use crate::formula::{ClassRule, Formula, Formulas};
use crate::ranks::RankPlan;

/// The keys of both routes.
#[derive(Deserialize)]
struct Stored {
    route: Name,
    curve: Option<Box<Curve>>,
    reason: Option<String>,
    base: Option<Curve>,
    twist: Option<Twist>,
    series: Option<Vec<Formula>>,
    classes: Option<Vec<ClassRule>>,
    file: Option<CheckedFile>,
    direct_to: Option<u64>,
    ranks: Option<StoredRanks>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Name {
    Direct,
    Theta,
}

/// The direct route says only whether it has ranks.
enum StoredRanks {
    Flag(bool),
    Plan(RankPlan),
}

impl<'de> Deserialize<'de> for Route {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = Stored::deserialize(deserializer)?;
        let (has_ranks, plan) = match (&stored.route, stored.ranks) {
            (_, None) => (false, None),
            (Name::Direct, Some(StoredRanks::Flag(flag))) => (flag, None),
            (Name::Theta, Some(StoredRanks::Plan(plan))) => (true, Some(plan)),
            _ => return Err(Error::custom("`ranks` is of the other route")),
        };
        Ok(match stored.route {
            Name::Direct => Self::Direct {
                curve: required(stored.curve, "curve")?,
                reason: required(stored.reason, "reason")?,
                ranks: has_ranks,
            },
            Name::Theta => Self::Theta(Box::new(Theta {
                base: required(stored.base, "base")?,
                twist: required(stored.twist, "twist")?,
                derived: Formulas {
                    series: required(stored.series, "series")?,
                    classes: required(stored.classes, "classes")?,
                },
                file: stored.file,
                direct_to: stored.direct_to,
                ranks: plan,
            })),
        })
    }
}

fn required<T, E: Error>(value: Option<T>, key: &'static str) -> Result<T, E> {
    value.ok_or_else(|| E::missing_field(key))
}

impl<'de> Deserialize<'de> for StoredRanks {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(RanksVisitor)
    }
}

struct RanksVisitor;

impl<'de> Visitor<'de> for RanksVisitor {
    type Value = StoredRanks;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("true, false or the rank passes")
    }

    fn visit_bool<E: Error>(self, flag: bool) -> Result<StoredRanks, E> {
        Ok(StoredRanks::Flag(flag))
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<StoredRanks, A::Error> {
        RankPlan::deserialize(MapAccessDeserializer::new(map)).map(StoredRanks::Plan)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::{Limits, Method, Ranks, Scope, Signs, Span};

    #[test]
    fn both_routes_are_read_back_in_any_order_of_keys_and_faults_are_named() {
        let plain = Scope::new(Span::new(1, 30).unwrap(), Signs::Both);
        for (label, key) in [("11a1", "classes"), ("1369b1", "reason")] {
            for ranks in [None, Some(Ranks::Odd)] {
                let (curve, scope) = (Curve::parse(label).unwrap(), Scope { ranks, ..plain });
                let method = Method::derive(&curve, scope, None, &Limits::default()).unwrap();
                // A `Value` sorts its keys, so `route` no longer comes first.
                let mut sorted = serde_json::to_value(&method).unwrap();
                for text in [serde_json::to_string(&method).unwrap(), sorted.to_string()] {
                    assert_eq!(serde_json::from_str::<Method>(&text).unwrap(), method);
                }
                let fault = |value: &Value| Method::deserialize(value).unwrap_err().to_string();
                sorted.as_object_mut().unwrap().remove(key);
                assert_eq!(fault(&sorted), format!("missing field `{key}`"));
                if !method.is_direct() {
                    sorted["ranks"] = json!(true);
                    assert_eq!(fault(&sorted), "`ranks` is of the other route");
                }
            }
        }
    }
}
