//! A generalised Reed-Solomon word in each row of a grid: `Σ_i v_i · x_i^t · c_i = 0` for each check `t`, with points `x` and factors `v`.

use std::sync::Arc;

use crate::field::{Field, polynomial};
use crate::schedule::{DialId, Pass, Place, Term, UNATTRIBUTED};

#[derive(Clone)]
pub(crate) enum Point {
    Fixed(u16),
    /// One for each value of a dial, the symbol's label.
    Labelled(DialId, Arc<[u16]>),
}

impl Point {
    pub(super) fn at(&self, dials: &[usize]) -> u16 {
        match self {
            Self::Fixed(point) => *point,
            Self::Labelled(dial, points) => points[dials[*dial]],
        }
    }

    pub(super) fn dial(&self) -> Option<DialId> {
        if let Self::Labelled(dial, _) = self { Some(*dial) } else { None }
    }
}

/// A position of the word.
#[derive(Clone)]
pub(crate) struct Symbol {
    pub shard: usize,
    pub point: Point,
    pub factor: u16,
    /// Where it is read or written; `None` for an unknown that nobody wants.
    pub place: Option<Place>,
}

impl Symbol {
    pub fn new(shard: usize, point: Point, place: Option<Place>) -> Self {
        Self { shard, point, factor: 1, place }
    }
}

/// The polynomials on the unknowns' points.
struct Unknowns {
    field: Field,
    points: Vec<Point>,
    dials: Vec<DialId>,
    wanted: Vec<Wanted>,
}

struct Wanted {
    /// Among the unknowns.
    number: usize,
    factor: u16,
    /// Where no unknown has a label, it is computed once. That keeps the tables of a Reed-Solomon code with hundreds
    /// of parities from taking cubic time.
    denominator: Option<u16>,
}

impl Unknowns {
    fn new(field: Field, symbols: &[Symbol]) -> Self {
        let points: Vec<_> = symbols.iter().map(|symbol| symbol.point.clone()).collect();
        let dials: Vec<_> = points.iter().filter_map(Point::dial).collect();
        let mut unknowns = Self { field, points, dials, wanted: Vec::new() };
        for (number, symbol) in symbols.iter().enumerate().filter(|(_, symbol)| symbol.place.is_some()) {
            let mut wanted = Wanted { number, factor: symbol.factor, denominator: None };
            wanted.denominator = unknowns.dials.is_empty().then(|| unknowns.denominator(&[], &wanted));
            unknowns.wanted.push(wanted);
        }
        unknowns
    }

    /// `v_j · Π_{u ≠ j} (x_j + x_u)`.
    fn denominator(&self, dials: &[usize], wanted: &Wanted) -> u16 {
        wanted.denominator.unwrap_or_else(|| {
            let peak = self.points[wanted.number].at(dials);
            let others = self.points[..wanted.number].iter().chain(&self.points[wanted.number + 1..]);
            self.field.mul(wanted.factor, self.field.product(others.map(|other| peak ^ other.at(dials))))
        })
    }

    /// `v · Π_u (x + x_u)`. Weighting the checks with that product eliminates the unknowns.
    fn eliminator(&self, dials: &[usize], x: u16, factor: u16) -> u16 {
        self.field.mul(factor, self.field.product(self.points.iter().map(|point| x ^ point.at(dials))))
    }

    /// What a known symbol at `x` adds to a wanted one.
    fn share(&self, dials: &[usize], wanted: &Wanted, x: u16, eliminator: u16) -> u16 {
        let (field, peak) = (self.field, self.points[wanted.number].at(dials));
        // A stand-in may have a known symbol's point. Those words have no factors.
        if x == peak { 1 } else { field.div(eliminator, field.mul(x ^ peak, self.denominator(dials, wanted))) }
    }
}

/// One pass that gives the wanted unknowns, `c_j = Σ_i c_i · v_i / v_j · Π_{u ≠ j} (x_i + x_u) / (x_j + x_u)`, and
/// so many `spare` checks.
pub(super) fn interpolate(field: Field, known: &[Symbol], unknown: &[Symbol], spare: usize) -> Pass {
    let mut outputs: Vec<_> = unknown.iter().filter_map(|symbol| symbol.place.clone()).collect();
    let interpolated = outputs.len();
    outputs.extend((0..spare).map(|_| Place::Check(UNATTRIBUTED)));

    let unknowns = Arc::new(Unknowns::new(field, unknown));
    let term = |symbol: &Symbol| {
        let (point, factor, unknowns) = (symbol.point.clone(), symbol.factor, unknowns.clone());
        let dials: Vec<_> = unknowns.dials.iter().copied().chain(point.dial()).collect();
        let fixed = dials.is_empty().then(|| unknowns.eliminator(&[], point.at(&[]), factor));
        Some(Term::new(symbol.place.clone()?, dials, move |dials, output| {
            let x = point.at(dials);
            let eliminator = fixed.unwrap_or_else(|| unknowns.eliminator(dials, x, factor));
            match output.checked_sub(interpolated) {
                Some(check) => field.mul(eliminator, field.pow(x, check)),
                None => unknowns.share(dials, &unknowns.wanted[output], x, eliminator),
            }
        }))
    };
    Pass::new(known.iter().filter_map(term).collect(), outputs)
}

/// One pass that writes `Σ_i x_i^t · c_i` to `outputs[t]`. The symbols have no factors.
pub(super) fn syndromes(field: Field, known: &[Symbol], outputs: &[Place]) -> Pass {
    let term = |symbol: &Symbol| Some(powers(field, &symbol.point, 0, symbol.place.clone()?));
    Pass::new(known.iter().filter_map(term).collect(), outputs.to_vec())
}

/// A term whose weights are the powers of its point, from the `first` on.
pub(super) fn powers(field: Field, point: &Point, first: usize, place: Place) -> Term {
    let point = point.clone();
    Term::new(place, point.dial(), move |dials, output| field.pow(point.at(dials), first + output))
}

/// The shards of the wrong symbols in one column, if at most half as many are wrong as there are spare checks.
///
/// The spare checks are power sums over the wrong symbols' points, which Berlekamp-Massey finds.
pub(super) fn locate_errors(
    field: Field,
    dials: &[usize],
    known: &[(&Symbol, u16)],
    unknown: &[Symbol],
    spare: usize,
) -> Option<Vec<usize>> {
    let (mut sums, unknowns) = (vec![0; spare], Unknowns::new(field, unknown));
    for (symbol, value) in known {
        let x = symbol.point.at(dials);
        let mut addend = field.mul(*value, unknowns.eliminator(dials, x, symbol.factor));
        for sum in &mut sums {
            *sum ^= addend;
            addend = field.mul(addend, x);
        }
    }
    let locator = polynomial::shortest_recurrence(field, &sums);
    let roots = known.iter().filter(|(symbol, _)| polynomial::evaluate(field, &locator, symbol.point.at(dials)) == 0);
    let wrong: Vec<_> = roots.map(|(symbol, _)| symbol.shard).collect();
    (wrong.len() + 1 == locator.len()).then_some(wrong)
}
