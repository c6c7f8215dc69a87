//! What the machine gives this process.

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

use crate::{Error, Result};

/// Overrides the memory that is found.
pub(crate) const MEMORY_VARIABLE: &str = "NEUROLOOP_MEMORY_GB";

/// The machine's name on the network.
pub(crate) fn name() -> String {
    System::host_name().unwrap_or_default()
}

/// The cores that this process may run on, as Linux lists them.
#[cfg(feature = "mpi")]
pub(super) fn cores() -> Option<String> {
    about_self("status", "Cpus_allowed_list:")
}

/// The most memory that this process has held, in bytes, where Linux tells it.
pub(crate) fn peak_memory() -> Option<u64> {
    Some(1024 * about_self("status", "VmHWM:")?.parse::<u64>().ok()?)
}

/// The word that follows `label` in one of Linux's files about this process.
fn about_self(file: &str, label: &str) -> Option<String> {
    let text = std::fs::read_to_string(format!("/proc/self/{file}")).ok()?;
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next().map(str::to_owned)
}

/// The bytes that the user has allowed each process, if any.
pub(crate) fn stated_memory() -> Result<Option<f64>> {
    let Some(text) = std::env::var_os(MEMORY_VARIABLE) else {
        return Ok(None);
    };
    match text.to_string_lossy().trim().parse::<f64>() {
        Ok(gigabytes) if gigabytes > 0.0 => Ok(Some(1e9 * gigabytes)),
        _ => Err(Error::input(format!(
            "{MEMORY_VARIABLE} must be a number above 0, not {text:?}"
        ))),
    }
}

/// The bytes that each of so many `processes` on this machine can have, and what limits them.
pub(crate) fn memory(processes: usize) -> Option<(f64, &'static str)> {
    let mut system = System::new().ok()?;
    system.refresh_memory();
    let own = sysinfo::get_current_pid().ok()?;
    let only = ProcessesToUpdate::Some(&[own]);
    system.refresh_processes_specifics(only, false, ProcessRefreshKind::nothing());
    let group = system.process(own).and_then(|own| own.cgroup_limits());
    let group = group.or_else(|| system.cgroup_limits());
    let group = group.filter(|group| group.total_memory < system.total_memory());
    let share = |bytes: u64| (bytes > 0).then(|| bytes as f64 / processes as f64);
    let address_space = about_self("limits", "Max address space");
    let limits = [
        (
            share(system.available_memory() + system.free_swap()),
            "free on this machine",
        ),
        (
            group.and_then(|group| share(group.total_memory)),
            "allowed to this job or container",
        ),
        (
            address_space.and_then(|bytes| bytes.parse().ok()),
            "allowed by `ulimit -v`",
        ),
    ];
    let known = limits.into_iter().filter_map(|(b, why)| Some((b?, why)));
    known.min_by(|a, b| a.0.total_cmp(&b.0))
}
