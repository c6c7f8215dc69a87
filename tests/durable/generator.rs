//! Small random scenarios. A wild one also holds values at and beyond the limits.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub const EXTREMES: &[&str] = &[
    "0",
    "0.0",
    "-0.0",
    "-1",
    "1",
    "2",
    "0.5",
    "1e-320",
    "1e-9",
    "1e9",
    "1e18",
    "1e154",
    "1e308",
    "-1e308",
    "4294967295",
    "4294967296",
    "9223372036854775807",
    "18446744073709551615",
];

/// Each `<a|b>` is a choice, `#` is a number and `~` a time that is whole at any dt used.
const NEURONS: &[(&str, bool, &str)] = &[
    (
        "Lif(current: <20|60|Uniform(10, 90)>, refractory: ~, tau: <5|20>)",
        true,
        "v",
    ),
    (
        "Ddc(feedforward: <1|3>, feedback: <0|2>, horizon: <Next|At>(~), warmup: ~, learn_every: ~, \
         memory: <30|200>, effort: #, center: <true|false>, output: Stochastic(rate: <100|300>, refractory: ~))",
        true,
        "feedforward",
    ),
    (
        "Ddc(feedforward: 1, feedback: 1, horizon: Find(within: ~), warmup: ~, learn_every: ~, \
         output: IntegrateAndFire(rate: 200, noise: #))",
        true,
        "lag",
    ),
    (
        "Ddc(feedforward: <1|2>, feedback: <0|1>, horizon: Next(~), warmup: ~, learn_every: ~, \
         <|region: [(from: 0)], >output: Graded(noise: #, min: -3, max: 3))",
        false,
        "condition",
    ),
];
const PLANTS: &[(&str, bool, &str)] = &[
    (
        "Linear(a: [[#]], process_noise: #, observation_noise: #, initial: #)",
        false,
        "x",
    ),
    (
        "Switching(modes: [(a: [[#]], b: [[1]]), (a: [[0.2]], b: [[#]])], process_noise: #, \
         by: <Markov([[0.5, 0.5], [0.3, 0.7]])|Schedule([(~, 1)])>)",
        false,
        "x",
    ),
];
const SOURCES: &[(&str, bool, &str)] = &[
    ("Poisson(rate: <200|3000>)", true, "y"),
    ("Spikes(times: [~], repeat: 7)", true, "y"),
    ("OrnsteinUhlenbeck(sd: #, tau: ~)", false, "y"),
    ("PinkNoise(sd: #, slowest: 50)", false, "y"),
    ("Sine(amplitude: #, frequency: 40)", false, "y"),
    ("Ramp(from: #, to: #, start: ~, end: 20)", false, "y"),
];
const RULES: &str =
    "<AllToAll|Bernoulli(0.4)|FixedIndegree(2)|FixedOutdegree(3)|Edges([(0, 0, 0.5, ~)])>";
const RULES_AMONG_EQUALS: &str = "<OneToOne|Ring(offsets: [1, -2])>";

struct Member {
    name: String,
    size: usize,
    spiking: bool,
    takes_input: bool,
}

pub struct Generator {
    pub random: Xoshiro256PlusPlus,
    /// The chance that a number is an extreme.
    wildness: f64,
}

impl Generator {
    pub fn new(seed: u64, wildness: f64) -> Self {
        let random = Xoshiro256PlusPlus::seed_from_u64(seed);
        Self { random, wildness }
    }

    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        *items.choose(&mut self.random).unwrap()
    }

    fn expand(&mut self, template: &str) -> String {
        let mut text = template.to_owned();
        while let Some(end) = text.find('>') {
            let start = text[..end].rfind('<').unwrap();
            let chosen = self.pick(&Vec::from_iter(text[start + 1..end].split('|')));
            text = format!("{}{chosen}{}", &text[..start], &text[end + 1..]);
        }
        let fill = |c| match c {
            '#' | '~' if self.random.random_bool(self.wildness) => self.pick(EXTREMES).to_owned(),
            '#' => self.pick(&["0.1", "0.7", "Uniform(0.1, 0.9)"]).to_owned(),
            '~' => self.pick(&["1", "2", "3", "6"]).to_owned(),
            other => other.to_string(),
        };
        text.chars().map(fill).collect()
    }

    /// It lasts 30 ms, in steps of 1 or 0.5.
    pub fn scenario(&mut self) -> String {
        let (mut members, mut recorders) = (Vec::new(), Vec::new());
        let mut text =
            "Scenario(version: 1, seed: <1|2|3>, dt: <1|0.5>, duration: 30,\n".to_owned();
        for (section, models, least) in [
            ("neurons", NEURONS, 1),
            ("plants", PLANTS, 0),
            ("sources", SOURCES, 1),
        ] {
            text += &format!("{section}: {{\n");
            for _ in 0..self.random.random_range(least..=2) {
                let (model, spiking, variable) = self.pick(models);
                let (name, size) = (format!("p{}", members.len()), self.pick(&[1, 3, 3, 11]));
                text += &format!("\"{name}\": (size: {size}, model: {model}),\n");
                let output = match (spiking, section) {
                    (true, _) => "\"spikes\"",
                    (false, "neurons") => "\"u\"",
                    _ => "\"y\"",
                };
                if section != "sources" {
                    recorders.push(format!(
                        "from: \"{name}\", variable: <{output}|\"y\"|\"{variable}\", every: ~>"
                    ));
                }
                let takes_input = section != "sources";
                members.push(Member {
                    name,
                    size,
                    spiking,
                    takes_input,
                });
            }
            text += "},\n";
        }
        text += &self.synapses_and_events(&members, &mut recorders);
        let entry = |(index, recorder)| format!("\"r{index}\": ({recorder}),\n");
        let recorders: String = recorders.iter().enumerate().map(entry).collect();
        self.expand(&format!("{text}record: {{\n{recorders}}})"))
    }

    fn synapses_and_events(&mut self, members: &[Member], recorders: &mut Vec<String>) -> String {
        let (mut groups, mut events) = (String::new(), String::new());
        let targets = Vec::from_iter(members.iter().filter(|member| member.takes_input));
        for index in 0..self.random.random_range(1..=5) {
            let (from, to) = (self.pick(&Vec::from_iter(members)), self.pick(&targets));
            let rule = match from.size == to.size {
                true => self.pick(&[RULES, RULES_AMONG_EQUALS]),
                false => RULES,
            };
            let plastic = match from.spiking && to.spiking {
                true => "<|plasticity: PairStdp(potentiation: 0.1, depression: #), >",
                false => "",
            };
            groups += &format!(
                "\"g{index}\": (from: \"{}\", to: \"{}\", rule: {rule}, weight: #, {plastic}\
                 <|delay: ~, |delay: Uniform(1, 9), ><|tau: ~, ><|||reliability: 0.7, >),\n",
                from.name, to.name
            );
            events += &self.expand(&format!(
                "<|||Set(at: <4|15>, target: \"g{index}\", values: (<weight: #|delay: ~|tau: ~>)),\n>"
            ));
            if self.random.random_bool(0.2) {
                recorders.push(format!(
                    "from: \"g{index}\", variable: \"weight\", every: ~"
                ));
            }
        }
        format!("synapses: {{\n{groups}}},\nevents: [\n{events}],\n")
    }
}
