//! Bare kernels side by side. Contenders take short turns on the same memory, so that a noisy
//! neighbour slows them all alike.

use std::hint::black_box;
use std::time::{Duration, Instant};

use crc_fast::CrcAlgorithm;
use ferrostripe_codec::{Code, Kernel, Plan, Stores};
use ferrostripe_isal::Isal;
use itertools::Itertools;
use reed_solomon_erasure::galois_8::ReedSolomon;

use crate::{Measurement, median, ports};

const ROUNDS: usize = 11;
const TURN: Duration = Duration::from_millis(6);
/// Many times any last-level cache.
const POOL: usize = 640 << 20;

/// Where the cells lie. `malloc`, which direct buffers come from, puts large ones 16 bytes into a
/// page, and smaller ones one after another with 16 bytes between.
#[derive(Clone, Copy)]
struct Layout {
    name: &'static str,
    length: usize,
    gap: usize,
    from_dram: bool,
}

const LAYOUTS: [Layout; 6] = [
    Layout {
        name: "4 KiB",
        length: 4 << 10,
        gap: 64,
        from_dram: false,
    },
    Layout {
        name: "4 KiB staggered",
        length: 4 << 10,
        gap: 16,
        from_dram: false,
    },
    Layout {
        name: "64 KiB",
        length: 64 << 10,
        gap: 64,
        from_dram: false,
    },
    Layout {
        name: "64 KiB staggered",
        length: 64 << 10,
        gap: 16,
        from_dram: false,
    },
    Layout {
        name: "1 MiB in cache",
        length: 1 << 20,
        gap: 4096,
        from_dram: false,
    },
    Layout {
        name: "1 MiB from DRAM",
        length: 1 << 20,
        gap: 4096,
        from_dram: true,
    },
];

type Apply = Box<dyn Fn(&[&[u8]], &mut [&mut [u8]])>;

struct Contender {
    name: String,
    timed: Apply,
    /// An independent way to the same bytes, if the contender writes any.
    oracle: Option<Apply>,
}

struct Stripe<'a> {
    inputs: Vec<&'a [u8]>,
    outputs: Vec<&'a mut [u8]>,
}

pub fn run(filter: &str) -> Vec<Measurement> {
    let mut pool = vec![0; POOL];
    fastrand::Rng::with_seed(1).fill(&mut pool);
    let mut measurements = Vec::new();
    for (k, m) in [(6, 3), (3, 2), (10, 4)] {
        for (lost, layout) in [0, 1, m].into_iter().cartesian_product(LAYOUTS) {
            let action = if lost == 0 {
                "encode".to_owned()
            } else {
                format!("decode {lost}")
            };
            let case = format!("RS({k},{m}) {action}, {}", layout.name);
            if case.contains(filter) {
                let sources = (lost..lost + k).collect_vec();
                let targets = if lost == 0 { k..k + m } else { 0..lost }.collect_vec();
                let mut stripes = lay_out(&mut pool, layout, sources.len(), targets.len());
                measurements.extend(race(
                    &case,
                    &contenders(m.into(), &sources, &targets, layout),
                    &mut stripes,
                ));
            }
        }
    }
    measurements
}

fn lay_out(pool: &mut [u8], layout: Layout, inputs: usize, outputs: usize) -> Vec<Stripe<'_>> {
    let pitch = layout.length + layout.gap;
    let first = pool.as_ptr().align_offset(4096) + 16;
    let stripes = pool[first..]
        .chunks_exact_mut(pitch * (inputs + outputs))
        .map(|memory| {
            let mut cells = memory
                .chunks_mut(pitch)
                .map(|cell| &mut cell[..layout.length]);
            Stripe {
                inputs: cells.by_ref().take(inputs).map(|cell| &*cell).collect(),
                outputs: cells.collect(),
            }
        });
    stripes
        .take(if layout.from_dram { usize::MAX } else { 1 })
        .collect()
}

fn contenders(m: usize, sources: &[u8], targets: &[u8], layout: Layout) -> Vec<Contender> {
    let k = sources.len();
    let code = Code::reed_solomon(k, m).expect("a built-in policy");
    let plan = |kernel| Plan::new(kernel, code, sources, targets).expect("a possible plan");
    let ours = |plan: Plan| -> Apply {
        Box::new(move |inputs, outputs| plan.apply(inputs, outputs).expect("equal cells"))
    };
    let theirs =
        |isal: Isal| -> Apply { Box::new(move |inputs, outputs| isal.apply(inputs, outputs)) };
    let isal = || theirs(Isal::best(m, sources, targets));
    let best = || ours(plan(Kernel::best()));

    let mut all = Vec::new();
    let mut add = |name: &str, timed, oracle| {
        all.push(Contender {
            name: name.to_owned(),
            timed,
            oracle: Some(oracle),
        })
    };
    add("Ferrostripe", best(), isal());
    add("ISA-L", isal(), best());
    add(
        "XOR only",
        ours(plan(Kernel::best()).xor_only()),
        Box::new(xor_bytewise),
    );
    if let (Ok(kernel), Some(peer)) = ("avx2".parse(), Isal::avx2(m, sources, targets)) {
        add("Ferrostripe AVX2", ours(plan(kernel)), isal());
        add("ISA-L AVX2", theirs(peer), best());
    }
    if usize::from(targets[0]) == k {
        // Its matrix is not Hadoop's, so its parity is checked by decoding it.
        let peer = ReedSolomon::new(k, m).expect("a built-in policy");
        let timed: Apply =
            Box::new(move |inputs, outputs| peer.encode_sep(inputs, outputs).expect("equal cells"));
        add(
            "reed-solomon-erasure",
            timed,
            Box::new(parity_by_reconstruction),
        );
    }
    if (k, m) == (6, 3) && layout.length == 1 << 20 {
        for (stores, checksum) in [Stores::Cached, Stores::Streaming]
            .into_iter()
            .cartesian_product([false, true])
        {
            let plan = plan(Kernel::best());
            let timed: Apply = Box::new(move |inputs, outputs| {
                plan.apply_with(stores, inputs, outputs)
                    .expect("equal cells");
                // As HDFS reads parity back at once, to checksum it.
                for cell in outputs.iter().filter(|_| checksum) {
                    black_box(crc_fast::checksum(CrcAlgorithm::Crc32Iscsi, cell));
                }
            });
            add(
                &format!("{stores:?}{}", if checksum { " + CRC" } else { "" }),
                timed,
                isal(),
            );
        }
    }
    if Isal::avx2(m, sources, targets).is_some() {
        let count = ports::instructions(k, targets.len(), usize::from(targets[0]) == k);
        all.push(Contender {
            name: "AVX2 ports only".to_owned(),
            timed: Box::new(move |inputs, _| ports::execute(count * inputs[0].len() / 32)),
            oracle: None,
        });
    }
    all
}

fn xor_bytewise(inputs: &[&[u8]], outputs: &mut [&mut [u8]]) {
    for output in outputs {
        output.fill(0);
        inputs.iter().for_each(|input| {
            output
                .iter_mut()
                .zip(*input)
                .for_each(|(sum, byte)| *sum ^= byte)
        });
    }
}

fn parity_by_reconstruction(inputs: &[&[u8]], outputs: &mut [&mut [u8]]) {
    let present = inputs.iter().map(|cell| Some(cell.to_vec()));
    let mut shards = present.chain(outputs.iter().map(|_| None)).collect_vec();
    ReedSolomon::new(inputs.len(), outputs.len())
        .and_then(|peer| peer.reconstruct(&mut shards))
        .expect("enough shards");
    for (output, shard) in outputs
        .iter_mut()
        .zip(shards.iter().skip(inputs.len()).flatten())
    {
        output.copy_from_slice(shard);
    }
}

fn race(case: &str, contenders: &[Contender], stripes: &mut [Stripe]) -> Vec<Measurement> {
    for Contender {
        name,
        timed,
        oracle,
    } in contenders
    {
        let Some(oracle) = oracle else { continue };
        let Stripe { inputs, outputs } = &mut stripes[0];
        let mut expected = vec![vec![0; inputs[0].len()]; outputs.len()];
        oracle(
            inputs,
            &mut expected.iter_mut().map(Vec::as_mut_slice).collect_vec(),
        );
        outputs.iter_mut().for_each(|cell| cell.fill(0xff));
        timed(inputs, outputs);
        assert!(*outputs == expected, "{name} wrote wrong bytes in {case}");
    }

    let bytes = stripes[0].inputs.len() * stripes[0].inputs[0].len();
    // Enough stripes between two looks at the clock for its cost to vanish.
    let batch = (4usize << 20).div_ceil(bytes);
    let mut order = (0..stripes.len()).cycle();
    let mut turn = |contender: &Contender, time| {
        let (start, mut done) = (Instant::now(), 0);
        while start.elapsed() < time {
            for index in order.by_ref().take(batch) {
                let Stripe { inputs, outputs } = &mut stripes[index];
                (contender.timed)(black_box(inputs), black_box(outputs));
            }
            done += batch * bytes;
        }
        done as f64 / start.elapsed().as_secs_f64() / 1e9
    };
    let mut rounds = vec![Vec::new(); contenders.len()];
    for _ in 0..ROUNDS {
        for (contender, rounds) in contenders.iter().zip(&mut rounds) {
            // The caches settle into this contender's habits first.
            turn(contender, TURN / 3);
            rounds.push(turn(contender, TURN));
        }
    }
    let summary = contenders
        .iter()
        .zip(&rounds)
        .map(|(one, rounds)| format!("{} {:.1}", one.name, median(rounds.clone())));
    println!("{case}: {}", summary.format(", "));
    let record = |(contender, rounds): (&Contender, _)| Measurement {
        case: case.to_owned(),
        contender: contender.name.clone(),
        unit: "GB/s".to_owned(),
        rounds,
    };
    contenders.iter().zip(rounds).map(record).collect()
}
