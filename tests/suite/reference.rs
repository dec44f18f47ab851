//! The format's equations, one symbol at a time. It shares nothing with the library.

use crate::support::{Shards, subsets};

pub fn mul(bits: usize, mut a: u32, mut b: u32) -> u32 {
    let mut product = 0;
    while b != 0 {
        product ^= a * (b & 1);
        a <<= 1;
        a ^= (a >> bits) * if bits == 8 { 0x11D } else { 0x1100B };
        b >>= 1;
    }
    product
}

fn pow(bits: usize, x: u32, power: usize) -> u32 {
    if power == 0 { 1 } else { mul(bits, pow(bits, mul(bits, x, x), power / 2), if power % 2 == 1 { x } else { 1 }) }
}

pub fn symbol(bits: usize, bytes: &[u8], index: usize) -> u32 {
    if bits == 8 { bytes[index].into() } else { u16::from_le_bytes([bytes[2 * index], bytes[2 * index + 1]]).into() }
}

/// A sum that must be zero in every column: (coefficient, shard, row).
type Equation = Vec<(u32, usize, usize)>;

pub struct Reference {
    profile: String,
    k: usize,
    m: usize,
    bits: usize,
    rows: usize,
}

impl Reference {
    pub fn new(canonical_profile: &str, rows: usize) -> Self {
        let blank = Self { profile: canonical_profile.into(), k: 0, m: 0, bits: 0, rows };
        Self { k: blank.number("k"), m: blank.number("m"), bits: blank.number("field"), ..blank }
    }

    fn value(&self, key: &str) -> Option<&str> {
        self.profile.split(' ').find_map(|word| word.strip_prefix(key)?.strip_prefix('='))
    }

    fn number(&self, key: &str) -> usize {
        self.value(key).unwrap().parse().unwrap()
    }

    fn lists(&self, key: &str, separator: char) -> Option<Vec<Vec<usize>>> {
        Some(
            self.value(key)?
                .split(',')
                .map(|list| list.split(separator).map(|x| x.parse().unwrap()).collect())
                .collect(),
        )
    }

    pub fn accepts(&self, shards: &Shards) -> bool {
        let width = shards[0].len() * 8 / self.bits / self.rows;
        let equations = match self.value("family").unwrap() {
            "diagonal" => self.row_grs(&self.diagonal_labels()),
            "subset" => self.row_grs(&self.subset_labels()),
            "access" => self.access(),
            "zigzag" => self.zigzag(),
            "coupled" => self.coupled(),
            "clay" => self.clay(),
            _ => self.reed_solomon(self.k),
        };
        assert_eq!(equations.len(), self.rows * self.m);
        equations.iter().all(|equation| {
            let term = |&(c, shard, row): &(u32, usize, usize), column| {
                mul(self.bits, c, symbol(self.bits, &shards[shard], row * width + column))
            };
            (0..width).all(|column: usize| equation.iter().fold(0, |sum, entry| sum ^ term(entry, column)) == 0)
        })
    }

    fn row_grs(&self, labels: &[Vec<usize>]) -> Vec<Equation> {
        let mut pairs: Vec<_> = labels.iter().flat_map(|row| row.iter().copied().zip(0usize..)).collect();
        pairs.sort_unstable();
        pairs.dedup();
        let check = |row: usize, t| {
            let point = |shard| pairs.binary_search(&(labels[row][shard], shard)).unwrap() as u32;
            (0..self.k + self.m).map(|shard| (pow(self.bits, point(shard), t), shard, row)).collect()
        };
        (0..self.rows).flat_map(|row| (0..self.m).map(move |t| check(row, t))).collect()
    }

    fn diagonal_labels(&self) -> Vec<Vec<usize>> {
        let s = self.number("s");
        (0..self.rows).map(|row| (0..self.k + self.m).map(|shard| digit(row, s, shard)).collect()).collect()
    }

    fn subset_labels(&self) -> Vec<Vec<usize>> {
        let (n, named) = (self.k + self.m, self.lists("sets", '+'));
        let (mut labels, mut modulus) = (vec![vec![0; n]], 1);
        for pattern in self.lists("coop", ':').unwrap() {
            let (h, sigma) = (pattern[0], pattern[1] - 2 * pattern.get(2).unwrap_or(&0) - self.k + 1);
            let tuples =
                (0..sigma.pow(h as u32)).map(|tuple| (0..h).map(|i| digit(tuple, sigma, i)).collect::<Vec<_>>());
            let cell: Vec<_> =
                tuples.filter(|tuple| tuple.iter().filter(|&&entry| entry == sigma - 1).count() <= 1).collect();
            for set in subsets(&(0..n).collect::<Vec<_>>(), h) {
                if sigma >= 2 && named.as_ref().is_none_or(|named| named.contains(&set)) {
                    modulus = modulus.max(sigma);
                    let lower = std::mem::take(&mut labels);
                    for (tuple, mut row) in
                        cell.iter().flat_map(|tuple| lower.iter().map(move |row| (tuple, row.clone())))
                    {
                        set.iter().zip(tuple).for_each(|(&shard, entry)| row[shard] += entry);
                        labels.push(row);
                    }
                }
            }
        }
        labels.iter().map(|row| row.iter().map(|label| label % modulus).collect()).collect()
    }

    fn access(&self) -> Vec<Equation> {
        let s = self.number("s");
        let power = |shard: usize, row: usize, t: usize| {
            (0..t).fold((1, shard, row), |(c, _, row), _| {
                let factor = if digit(row, s, shard) == 0 { pow(self.bits, 2, shard + 1) } else { 1 };
                (mul(self.bits, c, factor), shard, raise(row, s, shard, 1))
            })
        };
        let check = |row, t| (0..self.k + self.m).map(|shard| power(shard, row, t)).collect();
        (0..self.rows).flat_map(|row| (0..self.m).map(move |t| check(row, t))).collect()
    }

    /// For each shard, its digit and its corner.
    pub fn coupled_places(&self) -> Vec<(usize, usize)> {
        let (n, digits) = (self.k + self.m, self.number("digits"));
        let places = self.number("corners") * digits;
        let shards_in = |place: usize| n / places + usize::from(places - place <= n % places);
        (0..places).flat_map(|place| vec![(place % digits, place / digits); shards_in(place)]).collect()
    }

    fn coupled(&self) -> Vec<Equation> {
        let (s, places, points) = (self.number("s"), self.coupled_places(), self.coupled_points());
        let mut equations = vec![Vec::new(); self.rows * self.m];
        for (shard, &(v, corner)) in places.iter().enumerate() {
            for (row, t) in (0..self.rows).flat_map(|row| (0..self.m).map(move |t| (row, t))) {
                let own = digit(row, s, v);
                let entry = (pow(self.bits, points[shard][own], t), shard, row);
                equations[row * self.m + t].push(entry);
                if corner < s && corner != own {
                    equations[raise(row, s, v, s + corner - own) * self.m + t].push(entry);
                }
            }
        }
        equations
    }

    fn coupled_points(&self) -> Vec<Vec<u32>> {
        let (s, places) = (self.number("s"), self.coupled_places());
        let (mut free, mut points): (Vec<u32>, Vec<Vec<u32>>) = ((0..1 << self.bits).collect(), Vec::new());
        for shard in 0..self.k + self.m {
            let earlier: Vec<_> = (0..shard).filter(|&other| places[other].0 == places[shard].0).collect();
            let passes = |candidate: &[u32], set: &[usize]| {
                let members: Vec<_> =
                    set.iter().map(|&i| (&points[i][..], places[i].1)).chain([(candidate, places[shard].1)]).collect();
                let row = |z: usize, p: usize| {
                    let entry =
                        move |x: u32, w: usize, corner| if z == w || z == corner { pow(self.bits, x, p) } else { 0 };
                    members.iter().flat_map(|&(x, corner)| (0..s).map(move |w| entry(x[w], w, corner))).collect()
                };
                has_full_rank(self.bits, (0..s * members.len()).map(|at| row(at % s, at / s)).collect())
            };
            let sets: Vec<_> = (0..self.m).flat_map(|size| subsets(&earlier, size)).collect();
            let first = free.windows(s).position(|candidate| sets.iter().all(|set| passes(candidate, set))).unwrap();
            points.push(free.drain(first..first + s).collect());
        }
        points
    }

    fn clay(&self) -> Vec<Equation> {
        let (s, n) = (self.number("d") - self.k + 1, self.k + self.m);
        let (zeros, groups) = (n.next_multiple_of(s) - n, n.div_ceil(s));
        // The coefficients of a node's own stored symbol, and of its partner's.
        let pair = |is_higher: bool| match (self.value("matrix").unwrap(), is_higher) {
            ("jerasure", true) => [1, 1],
            ("jerasure", false) => [143, 1],
            _ => [1, 2],
        };
        let uncoupled = |node: usize, row: usize| {
            let (x, position) = (node % s, groups - 1 - node / s);
            let w = digit(row, s, position);
            let [own, other] = if w == x { [1, 0] } else { pair(x > w) };
            [(own, node, row), (other, node - x + w, raise(row, s, position, s + x - w))]
        };
        let in_layer = |equation: &Equation, row: usize| {
            let terms = equation
                .iter()
                .flat_map(|&(c, node, _)| uncoupled(node, row).map(|(u, node, row)| (mul(8, c, u), node, row)));
            let stored = terms.filter(|term| !(self.k..self.k + zeros).contains(&term.1));
            stored.map(|(c, node, row)| (c, if node < self.k { node } else { node - zeros }, row)).collect()
        };
        let layer = self.reed_solomon(self.k + zeros);
        (0..self.rows).flat_map(|row| layer.iter().map(move |equation| in_layer(equation, row))).collect()
    }

    /// Each library's parity matrix, as it describes it.
    fn reed_solomon(&self, k: usize) -> Vec<Equation> {
        let n = k + self.m;
        let over = |a: u32, b: u32| mul(8, a, pow(8, b, 254));
        // At `x`, the polynomial that is 1 at `j` and 0 at the other data shards' numbers. At infinity, its top term.
        let basis = |j: usize, x: Option<usize>| {
            let factor = |other: usize| over(x.map_or(1, |x| x ^ other) as u32, (j ^ other) as u32);
            (0..k).filter(|&other| other != j).fold(1, |product, other| mul(8, product, factor(other)))
        };
        let extended = |parity: usize, j: usize| basis(j, Some(parity).filter(|&parity| parity < n - 1));
        let columns_scaled = |parity: usize, j: usize| over(extended(parity, j), extended(k, j));
        let entry = |parity: usize, j: usize| match self.value("matrix").unwrap() {
            "cauchy" => over(1, (parity ^ j) as u32),
            "backblaze" => basis(j, Some(parity)),
            _ => over(columns_scaled(parity, j), columns_scaled(parity, 0)),
        };
        (k..n).map(|parity| (0..k).map(|j| (entry(parity, j), j, 0)).chain([(1, parity, 0)]).collect()).collect()
    }

    fn zigzag(&self) -> Vec<Equation> {
        let s = self.number("d") - self.k + 1;
        let mut columns = subsets(&(1..self.m).collect::<Vec<_>>(), s - 1);
        columns.sort();
        let lambda = self.zigzag_coefficients(s, &columns);
        let check = |row, i: usize| {
            let term = |j: usize| {
                let lower = |row, (c, column): (usize, &Vec<usize>)| match column.iter().position(|&parity| parity == i)
                {
                    Some(p) => raise(row, s, j * columns.len() + c, s - (p + 1)),
                    None => row,
                };
                (lambda[i][j], j, columns.iter().enumerate().fold(row, lower))
            };
            (0..self.k).map(term).chain([(1, self.k + i, row)]).collect()
        };
        (0..self.rows).flat_map(|row| (0..self.m).map(move |i| check(row, i))).collect()
    }

    /// For the roots of unity that the field itself holds, which covers `s` of 3, 5 and 6.
    fn zigzag_coefficients(&self, s: usize, columns: &[Vec<usize>]) -> Vec<Vec<u32>> {
        let (bits, units, order) = (self.bits, (1 << self.bits) - 1, s >> s.trailing_zeros());
        if order == 1 {
            return (0..self.m)
                .map(|i| (0..self.k).map(|j| pow(bits, ((self.k + i) ^ j) as u32, units - 1)).collect())
                .collect();
        }
        assert_eq!(units % order, 0);
        let mut lambda = vec![vec![1; self.k]; self.m];
        for (j, i) in (0..self.k).flat_map(|j| (0..self.m).map(move |i| (j, i))) {
            let all_units = |lambda: &[Vec<u32>], parities: &[usize], shards: &[usize]| {
                (0..order.pow((shards.len() * columns.len()) as u32)).all(|character| {
                    let entry = |row: usize, at: usize| {
                        let shift = |column: &Vec<usize>| {
                            column.iter().position(|&parity| parity == parities[row]).map_or(0, |p| p + 1)
                        };
                        let turns = columns
                            .iter()
                            .enumerate()
                            .map(|(c, column)| shift(column) * digit(character, order, at * columns.len() + c));
                        mul(
                            bits,
                            lambda[parities[row]][shards[at]],
                            pow(bits, 2, turns.sum::<usize>() % order * units / order),
                        )
                    };
                    determinant(bits, &(0..parities.len()).collect::<Vec<_>>(), &entry) != 0
                })
            };
            let ending_in = |last: usize, size| {
                subsets(&(0..last).collect::<Vec<_>>(), size).into_iter().map(move |set| [set, vec![last]].concat())
            };
            let minors = (0..=i.min(j)).flat_map(|size| {
                ending_in(i, size).flat_map(move |rows| ending_in(j, size).map(move |shards| (rows.clone(), shards)))
            });
            while !minors.clone().all(|(parities, shards)| all_units(&lambda, &parities, &shards)) {
                lambda[i][j] += 1;
            }
        }
        lambda
    }
}

fn determinant(bits: usize, rows: &[usize], entry: &dyn Fn(usize, usize) -> u32) -> u32 {
    let without = |row| rows.iter().copied().filter(|&other| other != row).collect::<Vec<_>>();
    let terms = rows.iter().map(|&row| mul(bits, entry(row, rows.len() - 1), determinant(bits, &without(row), entry)));
    terms.reduce(|sum, term| sum ^ term).unwrap_or(1)
}

fn has_full_rank(bits: usize, mut rows: Vec<Vec<u32>>) -> bool {
    (0..rows.len()).all(|column| {
        let Some(found) = rows.iter().position(|row| row[column] != 0) else { return false };
        let pivot = rows.swap_remove(found);
        for row in &mut rows {
            let factor = row[column];
            row.iter_mut().zip(&pivot).for_each(|(x, &p)| *x = mul(bits, *x, pivot[column]) ^ mul(bits, p, factor));
        }
        true
    })
}

fn digit(row: usize, s: usize, position: usize) -> usize {
    row / s.pow(position as u32) % s
}

fn raise(row: usize, s: usize, position: usize, by: usize) -> usize {
    let (old, stride) = (digit(row, s, position), s.pow(position as u32));
    row - old * stride + (old + by) % s * stride
}
