//! Ranks that are MPI processes.

use std::io::Write;
use std::sync::Mutex;

use mpi::Threading;
use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::*;

use super::launcher::Task;
use super::{Ranks, Transport, machine};
use crate::{Error, Result};

/// MPI counts items in an `i32`, so a long message travels in pieces. A shorter piece ends it.
const PIECE_BYTES: usize = 1 << 24;

/// Dropping it finalises MPI.
struct Mpi {
    _universe: Mutex<Universe>,
}

pub(super) fn join(task: &Task) -> Result<Ranks> {
    let Some((universe, threading)) = mpi::initialize_with_threading(Threading::Funneled) else {
        return Err(Error::input("MPI has been started already"));
    };
    let world = universe.world();
    let (index, count) = (world.rank() as usize, world.size() as usize);
    if count != task.count {
        return Err(task.refusal(&format!(
            "MPI sees {count}. Use the mpirun of the MPI that neuroloop was built with, or the \
             matching `srun --mpi=`"
        )));
    }
    if threading < Threading::Funneled {
        return Err(Error::input("this MPI library does not allow threads"));
    }
    let _universe = Mutex::new(universe);
    let mut ranks = Ranks::new(index, count, Mpi { _universe });
    let version = crate::VERSION.to_owned();
    if ranks
        .exchange(version.clone())
        .iter()
        .any(|v| *v != version)
    {
        return Err(Error::input(
            "the ranks run different versions of neuroloop",
        ));
    }
    let places = ranks.exchange((machine::name(), machine::cores()));
    let own = &places[index];
    ranks.on_same_machine = places.iter().filter(|place| place.0 == own.0).count() - 1;
    ranks.on_same_cores = places.iter().filter(|place| *place == own).count() - 1;
    Ok(ranks)
}

impl Transport for Mpi {
    fn all_gather(&self, words: &[u64], all: &mut Vec<u64>) {
        let world = SimpleCommunicator::world();
        let mut lengths = vec![0_u64; world.size() as usize];
        world.all_gather_into(&(words.len() as u64), &mut lengths[..]);
        let total: u64 = lengths.iter().sum();
        if i32::try_from(total).is_err() {
            self.abort("one exchange between the ranks is over MPI's limit of 17 GB");
        }
        let lengths: Vec<i32> = lengths.iter().map(|length| *length as i32).collect();
        let start = |next: &mut i32, length: &i32| Some(std::mem::replace(next, *next + length));
        let starts: Vec<i32> = lengths.iter().scan(0, start).collect();
        all.resize(total as usize, 0);
        world
            .all_gather_varcount_into(words, &mut PartitionMut::new(&mut all[..], lengths, starts));
    }

    fn send_to_first(&self, bytes: Vec<u8>) {
        let world = SimpleCommunicator::world();
        let (whole, last) = bytes.split_at(bytes.len() - bytes.len() % PIECE_BYTES);
        for piece in whole.chunks(PIECE_BYTES).chain([last]) {
            world.process_at_rank(0).send(piece);
        }
    }

    fn receive(&self, rank: usize) -> Vec<u8> {
        let (world, mut bytes) = (SimpleCommunicator::world(), Vec::new());
        loop {
            let (piece, _) = world.process_at_rank(rank as i32).receive_vec::<u8>();
            bytes.extend_from_slice(&piece);
            if piece.len() < PIECE_BYTES {
                return bytes;
            }
        }
    }

    fn abort(&self, cause: &str) {
        let _ = writeln!(std::io::stderr(), "error: {cause}");
        SimpleCommunicator::world().abort(1);
    }
}
