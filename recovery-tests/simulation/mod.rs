//! A simulated disk under the real engine, random work on it, and a model of what must survive.
//!
//! The fuzz targets include this folder too.

mod contents;
mod dice;
mod disk;
mod entries;
mod image;
mod life;
mod model;
mod oracle;
mod session;
mod step;

pub use dice::Dice;
pub use disk::{Failure, Fault, Moment, Promise, SimulatedDisk, Synced};
pub use image::{Image, Loss};
pub use life::{Crash, Life, Plan, STORE, World};
pub use model::{Change, GRAPHS, State, graph_name};
pub use oracle::{Oracle, Violation, judge_files};
pub use step::Step;
