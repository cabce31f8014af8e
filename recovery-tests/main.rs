//! The promises of `docs/durability.md`, held against crashes, failing disks and damage.

mod crashes;
mod damage;
mod explorer;
mod readers;
mod scenarios;
mod simulation;
