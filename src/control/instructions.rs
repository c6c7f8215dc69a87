//! Chooses the instruction set that kernels run with. Every choice gives the same bytes.

use std::sync::LazyLock;

use pulp::Arch;

/// Names an instruction set to use in place of the CPU's widest.
const VARIABLE: &str = "NEUROLOOP_SIMD";

static CHOSEN: LazyLock<Arch> = LazyLock::new(|| asked_for().unwrap_or_else(|_| Arch::new()));

/// The instruction set of this process.
#[inline(always)]
pub(crate) fn chosen() -> Arch {
    *CHOSEN
}

/// Refuses a request that [`chosen`] cannot follow.
pub(crate) fn check() -> Result<(), String> {
    asked_for().map(drop)
}

fn asked_for() -> Result<Arch, String> {
    let Some(name) = std::env::var_os(VARIABLE).filter(|name| !name.is_empty()) else {
        return Ok(Arch::new());
    };
    let sets = available();
    let found = sets.iter().find(|(own, _)| name.eq_ignore_ascii_case(own));
    found.map(|(_, set)| *set).ok_or_else(|| {
        let names = Vec::from_iter(sets.iter().map(|(name, _)| *name)).join(", ");
        format!("{VARIABLE} is {name:?}, and this CPU has only these instruction sets: {names}")
    })
}

fn available() -> Vec<(&'static str, Arch)> {
    let mut sets = vec![("baseline", Arch::Scalar)];
    #[cfg(target_arch = "x86_64")]
    {
        sets.extend(pulp::x86::V3::try_new().map(|simd| ("avx2", Arch::V3(simd))));
        sets.extend(pulp::x86::V4::try_new().map(|simd| ("avx512", Arch::V4(simd))));
    }
    #[cfg(target_arch = "aarch64")]
    sets.push(("neon", Arch::new()));
    sets
}

/// Whether kernels run with AVX-512: its F, BW, CD, DQ and VL parts.
#[inline(always)]
pub(crate) fn has_avx512() -> bool {
    #[cfg(target_arch = "x86_64")]
    return matches!(chosen(), Arch::V4(_));
    #[cfg(not(target_arch = "x86_64"))]
    false
}

/// Whether kernels may use AVX2.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(crate) fn has_avx2() -> bool {
    matches!(chosen(), Arch::V3(_) | Arch::V4(_))
}

/// Runs `kernel` with the widest vector instructions that the CPU has.
///
/// Mark the closure, and all that it calls, `#[inline(always)]`: only inlined code gains.
#[inline(always)]
pub fn vectorised<R>(kernel: impl FnOnce() -> R) -> R {
    match chosen() {
        #[cfg(target_arch = "x86_64")]
        Arch::V4(simd) => simd.vectorize(kernel),
        #[cfg(target_arch = "x86_64")]
        Arch::V3(simd) => simd.vectorize(kernel),
        _ => apart(kernel),
    }
}

/// Keeps the copy that is least used out of its caller.
#[inline(never)]
fn apart<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}
