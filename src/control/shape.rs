//! Which signals, at which lags, make up a controller's sample.
//!
//! A controller's history has one row a step. The row of step t holds `y_t` for each channel,
//! then `u_{t-1}`, then, for a gated controller, whether it acted at t - 1. A sample is read
//! from a window of consecutive rows, oldest first.

/// Which future a controller steers, in steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lookahead {
    /// Every input, and every later output, up to this lag.
    Next(usize),
    /// The input at this lag.
    At(usize),
    /// The input at the lag, up to this one, that the output moves most.
    Find(usize),
}

/// The sizes of a controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shape {
    pub channels: usize,
    pub feedforward: usize,
    pub feedback: usize,
    pub lookahead: Lookahead,
    /// Whether it acts and learns only at some steps.
    pub gated: bool,
}

impl Shape {
    /// The length of the state z.
    #[inline(always)]
    pub(crate) fn states(&self) -> usize {
        self.channels * self.feedforward + self.feedback
    }

    /// The length of a row of history.
    #[inline(always)]
    pub(crate) fn signals(&self) -> usize {
        self.channels + 1 + usize::from(self.gated)
    }

    /// The steps from a sample's state to its last target.
    #[inline(always)]
    pub(crate) fn reach(&self) -> usize {
        let (Lookahead::Next(lag) | Lookahead::At(lag) | Lookahead::Find(lag)) = self.lookahead;
        lag
    }

    /// The rows that the state spans.
    #[inline(always)]
    pub(crate) fn taps(&self) -> usize {
        self.feedforward.max(self.feedback)
    }

    /// The rows that a sample spans.
    #[inline(always)]
    pub(crate) fn window(&self) -> usize {
        self.taps() + self.reach()
    }

    /// The number of rows after which a sample holds no value from before the start.
    pub(crate) fn rows_to_first_sample(&self) -> usize {
        self.feedforward.max(self.feedback + 1) + self.reach()
    }

    /// The targets that are inputs: all channels at one lag, then all at the next.
    #[inline(always)]
    pub(crate) fn input_targets(&self) -> usize {
        match self.lookahead {
            Lookahead::At(_) => self.channels,
            Lookahead::Next(lags) | Lookahead::Find(lags) => self.channels * lags,
        }
    }

    /// All targets: the inputs, then the later outputs.
    #[inline(always)]
    pub(crate) fn targets(&self) -> usize {
        match self.lookahead {
            Lookahead::Next(lags) => self.input_targets() + lags - 1,
            _ => self.input_targets(),
        }
    }

    /// The stored covariances: the lower triangle of `[z, u]` row by row, then for each target
    /// its products with z, with u and with itself.
    #[inline(always)]
    pub(crate) fn entries(&self) -> usize {
        triangle(self.states() + 1) + self.targets() * (self.states() + 2)
    }

    /// Where, in a sample's window, it says whether the controller acted.
    #[inline(always)]
    pub(crate) fn gate(&self) -> usize {
        self.taps() * self.signals() + self.channels + 1
    }

    /// Where each of `[z, u, targets]` lies in a sample's window.
    pub(crate) fn sample(&self) -> Vec<usize> {
        let now = self.taps() - 1;
        let place = |row: usize, signal: usize| row * self.signals() + signal;
        let output = self.channels;
        let mut places = Vec::new();
        for channel in 0..self.channels {
            places.extend((0..self.feedforward).map(|age| place(now - age, channel)));
        }
        places.extend((0..self.feedback).map(|age| place(now - age, output)));
        places.push(place(now + 1, output));
        let first_lag = self.reach() + 1 - self.input_targets() / self.channels;
        for lag in first_lag..=self.reach() {
            places.extend((0..self.channels).map(|channel| place(now + lag, channel)));
        }
        let later_outputs = self.targets() - self.input_targets();
        places.extend((1..=later_outputs).map(|lag| place(now + lag + 1, output)));
        places
    }

    /// For each stored covariance, the two items of `[z, u, targets]` that it multiplies.
    pub(crate) fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        let regressors = self.states() + 1;
        (0..regressors + self.targets()).flat_map(move |row| {
            let columns = (0..row.min(regressors)).chain([row]);
            columns.map(move |column| (row, column))
        })
    }
}

/// The number of entries in the first `rows` rows of a lower triangle.
#[inline(always)]
pub(crate) fn triangle(rows: usize) -> usize {
    rows * (rows + 1) / 2
}
