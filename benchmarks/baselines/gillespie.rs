//! The textbook rejection-free Gillespie algorithm, for a well-mixed pool.

use rand::RngExt;

use crate::filament::Filament;
use crate::{Random, Rates};

#[inline(never)]
pub fn run(filament: &mut Filament, rates: Rates, span: f64, shared: &mut Random) {
    let random = &mut shared.clone(); // a local copy stays in registers
    let (tip, sites, mut now) = (filament.len() - 1, filament.len() as f64, 0.0);
    let langmuir = |bound: f64| {
        let attach = rates.attach * (rates.motors - bound) * (sites - bound);
        (attach, attach + rates.detach * bound)
    };
    let (mut attach, mut exchange) = langmuir(filament.bound as f64);
    let exit = [0.0, rates.exit];
    loop {
        let hop = f64::from(filament.movers.len() as i32);
        let total = hop + (exchange + exit[usize::from(filament.is_occupied(tip))]);
        now -= (1.0 - random.random::<f64>()).ln() / total;
        if now >= span || total == 0.0 {
            return *shared = random.clone();
        }
        let choice = random.random::<f64>() * total;
        if choice < hop {
            filament.hop(choice as i32 as usize, now);
            continue;
        }
        let binds = choice < hop + attach;
        let site = if choice < hop + exchange { filament.any(!binds, random) } else { tip };
        filament.set(site, binds, now);
        (attach, exchange) = langmuir(filament.bound as f64);
    }
}
