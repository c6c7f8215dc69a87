//! Stimuli and spikes, in the formats that laboratories keep them in.

pub(crate) mod filters;
