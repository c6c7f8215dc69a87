//! Checks `record`.

use foldhash::HashMap;

use super::plan::Plan;
use super::schema::{Recorder, Written};
use super::subsets::{Selection, select};
use crate::engine::time::Steps;
use crate::network::collection::SPIKES;
use crate::record::recorder::RecorderSpec;
use crate::syntax::Invalid;

const LONGEST_NAME: usize = 200;

pub(super) fn check(written: &mut Written, plan: &mut Plan) -> Result<(), Invalid> {
    let mut by_lower_case = HashMap::default();
    for (name, recorder) in &mut written.record {
        let twin = by_lower_case.insert(name.to_lowercase(), name.as_str());
        let spec = check_name(name, twin).and_then(|()| check_recorder(name, recorder, plan));
        let spec = spec.map_err(|invalid| invalid.inside("record", name))?;
        plan.track(spec.collection);
        plan.recorders.push(spec);
    }
    Ok(())
}

/// A recorder's name becomes a file's, which must stay in the output folder on every system.
/// A `twin` is an earlier name that differs only in case.
fn check_name(name: &str, twin: Option<&str>) -> Result<(), Invalid> {
    let is_barred = |c: char| c.is_control() || "/\\:*?\"<>|".contains(c);
    if name.is_empty()
        || name.len() > LONGEST_NAME
        || name.starts_with('.')
        || name.contains(is_barred)
    {
        let cause = format!(
            "a recorder's name is a file's name: 1 to {LONGEST_NAME} bytes, not starting with a \
             dot, and without any of / \\ : * ? \" < > |"
        );
        return Err(Invalid::new("", cause));
    }
    twin.map_or(Ok(()), |twin| {
        let cause = format!("on some systems this is the same file as \"{twin}\"");
        Err(Invalid::new("", cause))
    })
}

fn check_recorder(
    name: &str,
    written: &mut Recorder,
    plan: &Plan,
) -> Result<RecorderSpec, Invalid> {
    let units = written.units.as_deref();
    let Selection {
        collection,
        variable,
        units,
    } = select(
        &plan.network,
        "from",
        &written.from,
        &written.variable,
        units,
    )?;
    let every = match (variable.name(), &mut written.every) {
        (SPIKES, None) => Ok(Steps(1)),
        (SPIKES, Some(_)) => Err("has no effect: every spike is recorded".to_owned()),
        (_, every) => plan
            .clock
            .whole_positive(*every.get_or_insert(plan.clock.dt())),
    };

    Ok(RecorderSpec {
        name: name.to_owned(),
        collection,
        variable,
        every: every.map_err(|cause| Invalid::new("every", cause))?,
        units,
    })
}
