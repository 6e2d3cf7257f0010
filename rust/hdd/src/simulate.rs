//! Runs requests through the engine, with no disk behind it.

use crate::engine::{Activity, Engine, Geometry, Granularity, Plan, Policy, Tally};
use crate::trace::{Request, Survey};
use crate::{AreaSize, Error, PAGE, Result};

/// Head positions kept for a picture.
const SAMPLES: u64 = 3000;

/// Where the head was after a request, from 0 to 1.
#[derive(Clone, Copy, Debug)]
pub struct HeadSample {
    pub request: u64,
    pub baseline: f64,
    pub cached: f64,
}

/// The result of one replay.
pub struct Simulation {
    pub policy: Policy,
    pub geometry: Geometry,
    pub granularity: Granularity,
    pub tally: Tally,
    pub heads: Vec<HeadSample>,
}

/// Replays `requests`, of which `survey` tells the address span. The engine learns nothing else
/// ahead of time. The disk is taken never to be idle, and every copy is charged.
pub fn run(
    requests: impl IntoIterator<Item = Result<Request>>,
    survey: &Survey,
    area: AreaSize,
    policy: Policy,
) -> Result<Simulation> {
    let base = survey.start / PAGE * PAGE;
    let home = (survey.end - base).next_multiple_of(PAGE);
    let geometry = Geometry {
        home,
        area: area.of(home),
    };
    if matches!(area, AreaSize::Bytes(bytes) if !(PAGE..=1 << 50).contains(&bytes)) {
        return Error::refused("the area must be between 4 KiB and 1 PiB");
    }
    let mut engine = Engine::new(geometry, policy, Tally::default());
    let mut plan = Plan::default();
    let mut heads = Vec::new();
    let stride = survey.requests.div_ceil(SAMPLES).max(1);
    for (number, request) in (0..).zip(requests) {
        let Request { offset, len, write } = request?;
        if offset < base || offset + len > survey.end {
            return Error::refused("the trace changed while it was being read");
        }
        let range = offset - base..offset - base + len;
        if write {
            engine.write(range);
        } else {
            engine.read(range, &mut plan);
        }
        if number % stride == 0 {
            let (baseline, cached) = engine.heads();
            heads.push(HeadSample {
                request: number,
                baseline,
                cached,
            });
        }
        if engine.batch_due(Activity::Busy) {
            engine.batch(Activity::Busy, &mut plan);
        }
    }
    Ok(Simulation {
        policy,
        geometry,
        granularity: engine.granularity(),
        tally: engine.tally(),
        heads,
    })
}
