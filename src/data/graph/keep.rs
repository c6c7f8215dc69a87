//! The `keep` filter on edges.

use std::collections::BTreeSet;

use super::builder::canonical;
use crate::data::text::excerpt;
use crate::error::choices;

/// One entry of `keep`, with the column or attribute that it refers to.
pub(super) struct Condition<'a, Field> {
    pub field: Field,
    pub name: &'a str,
    pub wanted: &'a str,
}

fn same_value(a: &str, b: &str) -> bool {
    let lower = |text| {
        canonical(str::trim(text))
            .chars()
            .flat_map(char::to_lowercase)
    };
    lower(a).eq(lower(b))
}

/// The edges that meet every condition. To leave none is an error that lists the values present.
pub(super) fn apply<'a, Edge, Field>(
    mut edges: Vec<Edge>,
    conditions: &[Condition<Field>],
    value: impl Fn(&Edge, &Field) -> &'a str,
) -> Result<Vec<Edge>, String> {
    for (applied, condition) in conditions.iter().enumerate() {
        let value = |edge: &Edge| value(edge, &condition.field);
        let passes = |edge: &Edge| same_value(value(edge), condition.wanted);
        if !edges.iter().any(passes) {
            let present: BTreeSet<&str> = edges.iter().map(value).collect();
            return Err(format!(
                "`keep` leaves nothing: no edge {}has `{}` as its `{}`; {}",
                if applied > 0 { "kept so far " } else { "" },
                excerpt(condition.wanted),
                excerpt(condition.name),
                choices(condition.wanted, present.into_iter().map(excerpt))
            ));
        }
        edges.retain(passes);
    }
    Ok(edges)
}
