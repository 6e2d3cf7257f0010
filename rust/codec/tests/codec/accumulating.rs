//! Parity that is built one data cell at a time.

use ferrostripe_codec::{Code, Kernel, Plan};
use itertools::{Itertools, iproduct};

use crate::reference::{built_in, stripe};

#[test]
fn the_shares_add_up_to_the_parity_and_touch_nothing_else() {
    let others = [Code::reed_solomon(5, 6).unwrap(), Code::xor(7).unwrap()];
    let lengths = [1, 8, 16, 32, 64, 128, 1024].map(|at| [at - 1, at, at + 1]);
    for (code, length) in iproduct!(built_in().into_iter().chain(others), lengths.concat()) {
        let stripe = stripe(code, length, length as u64);
        let units = (0..code.units() as u8).collect_vec();
        let (data, parity) = units.split_at(code.data_units());
        for (kernel, skew) in iproduct!(Kernel::supported().collect_vec(), [0, 5]) {
            let plan = Plan::new(kernel, code, data, parity).unwrap();
            let padded = |cell: &[u8]| [&vec![0xff; skew][..], cell, &[0xff; 64]].concat();
            let mut memory = vec![padded(&vec![0; length]); parity.len()];
            let slots = memory.iter_mut().map(|slot| &mut slot[skew..][..length]);
            let mut outputs = slots.collect_vec();
            for (position, cell) in stripe[..data.len()].iter().enumerate().rev() {
                plan.accumulate(position, cell, &mut outputs).unwrap();
            }
            let wanted = stripe[data.len()..].iter().map(|cell| padded(cell));
            assert!(wanted.eq(memory), "{kernel:?}, {code:?}, {length}");
        }
    }
}

#[test]
fn cells_that_do_not_suit_the_plan_are_refused() {
    let code = Code::reed_solomon(2, 1).unwrap();
    let plan = Plan::new(Kernel::best(), code, &[0, 1], &[2]).unwrap();
    assert!(plan.accumulate(2, &[1; 64], &mut [&mut [0; 64]]).is_err());
    assert!(plan.accumulate(0, &[1; 64], &mut [&mut [0; 63]]).is_err());
    assert!(plan.accumulate(0, &[1; 64], &mut []).is_err());
}
