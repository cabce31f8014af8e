//! The promises of `docs/durability.md`, held against crashes, failing disks and damage.

mod branches;
mod buckets;
mod copies;
mod crashes;
mod damage;
mod explorer;
mod long_run;
mod processes;
mod readers;
mod reloads;
mod replicas;
mod scenarios;
mod simulation;
