//! A user's systems see neurons as entities.

use neuroloop::prelude::*;
use neuroloop::{Loader, Simulation, Threads};

use crate::support::*;

#[derive(Component, Clone, Copy)]
struct Seen {
    input: f64,
    output: f64,
    tap: f64,
}

fn look(
    mut commands: Commands,
    units: Query<(Entity, &Unit)>,
    neurons: Query<&Controllers>,
    signals: Signals,
) {
    for (entity, unit) in &units {
        if let Ok(controllers) = neurons.get(unit.population()) {
            commands.entity(entity).insert(Seen {
                input: signals.input(unit),
                output: signals.output(unit),
                tap: controllers.feedforward(unit.slot()).next().unwrap(),
            });
        }
    }
}

#[test]
fn a_system_reads_input_output_and_filters_and_attaches_a_component() {
    let registry = Registry::default().with_plugin(|systems| {
        systems.add(Phase::Record, look);
    });
    let loader = Loader::new(registry).set("duration=50.0");
    let loader = loader.set(r#"record.w=(from: "controllers", variable: "feedforward")"#);
    let scenario = loader.load(project("scenarios/coupled_ring.ron")).unwrap();
    let mut simulation = Simulation::new(&scenario, Threads::Exactly(2)).unwrap();
    let recordings = simulation.finish().unwrap();
    let mut count = 0;
    for world in simulation.worlds() {
        for (unit, seen) in world.query::<(&Unit, &Seen)>().iter(world) {
            let recorded = ["y", "u", "w"].map(|name| recordings[name].row(49)[unit.index()]);
            assert_eq!([seen.input, seen.output, seen.tap], recorded);
            count += 1;
        }
    }
    assert_eq!(count, 30);
}

#[test]
#[should_panic]
fn a_panic_on_one_thread_does_not_leave_the_others_waiting() {
    fn fail(populations: Query<&Population>) {
        assert!(
            populations
                .iter()
                .all(|population| population.indices().start == 0)
        );
    }
    let registry = Registry::default().with_plugin(|systems| {
        systems.add(Phase::Act, fail);
    });
    let scenario = Loader::new(registry)
        .load(project("scenarios/coupled_ring.ron"))
        .unwrap();
    let _ = Simulation::new(&scenario, Threads::Exactly(2))
        .unwrap()
        .finish();
}
