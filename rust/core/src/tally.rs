//! The evaluator that every solver shares: a portfolio with running totals of its rows.

use crate::model::{
    CASH, Gene, POSITIONS, Piece, Point, RETURN, ROUNDING, SHARED_ROWS, Span, TURNOVER,
};
use crate::task::Task;
use crate::vector::{add_scaled, dot, floor, larger, smaller};

/// Brings each shared row's excess to the scale of a weight.
const EXCESS_SCALE: [f64; SHARED_ROWS] = [1.0, 50.0, 0.05, 1.0];
const RISK_SCALE: f64 = 10.0;

/// How good a portfolio is. Any that keeps the rules beats all that do not.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Score {
    pub excess: f64,
    pub objective: f64,
}

impl Score {
    pub fn is_feasible(&self) -> bool {
        self.excess == 0.0
    }

    /// Orders the better one first.
    pub fn rank(&self, other: &Self) -> std::cmp::Ordering {
        self.excess.total_cmp(&other.excess).then(other.objective.total_cmp(&self.objective))
    }
}

/// Variance as a function of one security's trade x, the others staying as they are.
struct Parabola {
    constant: f64,
    half_slope: f64,
    curvature: f64,
}

impl Parabola {
    fn at(&self, x: f64) -> f64 {
        self.constant + x * (2.0 * self.half_slope + x * self.curvature)
    }

    /// The lowest and highest trade at which variance is at most `cap`.
    fn under(&self, cap: f64) -> Option<(f64, f64)> {
        if self.curvature == 0.0 {
            return (self.constant <= cap).then_some((-2.0, 2.0));
        }
        let reach = (self.half_slope.powi(2) + self.curvature * (cap - self.constant)).sqrt();
        let roots = (
            (-self.half_slope - reach) / self.curvature,
            (reach - self.half_slope) / self.curvature,
        );
        (!reach.is_nan()).then_some(roots)
    }
}

/// What the other securities leave for one.
struct Opening {
    shared: [f64; SHARED_ROWS],
    sector: f64,
    variance: Parabola,
}

pub struct Tally<'a> {
    pub task: &'a Task<'a>,
    pub genes: Vec<Gene>,
    /// What each row has left.
    pub left: Vec<f64>,
    gain: f64,
    exposure: Vec<f64>,
}

impl<'a> Tally<'a> {
    pub fn new(task: &'a Task<'a>) -> Self {
        let (left, exposure) = (task.room.clone(), task.base_exposure.clone());
        Self { task, genes: Vec::with_capacity(32), left, gain: 0.0, exposure }
    }

    pub fn load(&mut self, genes: &[Gene]) {
        self.genes.clear();
        self.genes.extend_from_slice(genes);
        self.recount();
    }

    /// Sums the totals afresh, which also sheds the rounding error of many `set` calls.
    pub fn recount(&mut self) {
        self.left.copy_from_slice(&self.task.room);
        self.exposure.copy_from_slice(&self.task.base_exposure);
        self.gain = 0.0;
        for place in 0..self.genes.len() {
            let Gene { security, point } = self.genes[place];
            self.book(security, &point, 1.0);
        }
    }

    #[inline]
    fn book(&mut self, security: usize, point: &Point, sign: f64) {
        let usage = self.task.usage(security, point);
        add_scaled(&mut self.left[..SHARED_ROWS], -sign, &usage);
        self.left[self.task.sector_row(security)] -= sign * point.trade;
        self.gain -= sign * usage[RETURN];
        add_scaled(&mut self.exposure, sign * point.trade, self.task.loadings(security));
    }

    #[inline]
    fn place(&self, security: usize) -> Result<usize, usize> {
        self.genes.binary_search_by_key(&security, |gene| gene.security)
    }

    #[inline]
    pub fn point(&self, security: usize) -> Point {
        self.place(security).map_or(Point::default(), |place| self.genes[place].point)
    }

    pub fn set(&mut self, security: usize, point: Point) {
        match self.place(security) {
            Ok(place) => {
                let before = std::mem::replace(&mut self.genes[place].point, point);
                self.book(security, &before, -1.0);
                if point.level == 0 {
                    self.genes.remove(place);
                }
            }
            Err(_) if point.level == 0 => return,
            Err(place) => self.genes.insert(place, Gene { security, point }),
        }
        self.book(security, &point, 1.0);
    }

    #[inline]
    fn variance(&self) -> f64 {
        dot(&self.exposure, &self.exposure)
    }

    #[inline]
    pub fn objective(&self) -> f64 {
        self.task.appetite * (self.task.base_return + self.gain)
            - self.task.aversion * self.variance()
    }

    /// By how much the rows and the risk cap are exceeded, beyond rounding.
    pub fn excess(&self) -> f64 {
        let sectors = self.left[SHARED_ROWS..].iter().fold(0.0, |sum, &left| sum + shortage(left));
        sectors + self.shared_excess(&self.left, self.variance())
    }

    #[inline]
    fn shared_excess(&self, left: &[f64], variance: f64) -> f64 {
        let rows = left
            .iter()
            .zip(EXCESS_SCALE)
            .fold(0.0, |sum, (&left, scale)| sum + scale * shortage(left));
        rows + self
            .task
            .max_std
            .map_or(0.0, |cap| RISK_SCALE * shortage(cap - larger(variance, 0.0).sqrt()))
    }

    /// The verdict on freshly counted totals. A close call goes to the exact ledger.
    pub fn score(&self) -> Score {
        let task = self.task;
        let doubt = ROUNDING + 4.0 * f64::EPSILON * (self.genes.len() + task.holdings.len()) as f64;
        let sectors = &self.left[SHARED_ROWS..];
        let tightest =
            sectors.iter().fold(self.left[CASH].min(self.left[TURNOVER]), |a, &b| a.min(b));
        let risk_left = task.max_std.map_or(1.0, |cap| cap - self.variance().sqrt());
        let hopeless = tightest < -doubt || self.left[POSITIONS] < 0.0 || self.left[RETURN] < 0.0;
        let hopeless = hopeless || task.misfits.iter().any(|&misfit| self.place(misfit).is_err());
        let feasible = if hopeless || risk_left < -doubt {
            false
        } else if tightest > doubt && risk_left > doubt {
            true
        } else {
            let statement = task.audit(&task.positions(&self.genes));
            statement.breaches.is_empty()
                && task.max_std.is_none_or(|cap| statement.variance.sqrt() <= cap)
        };
        let excess = if feasible { 0.0 } else { larger(self.excess(), f64::MIN_POSITIVE) };
        Score { excess, objective: self.objective() }
    }

    #[inline]
    fn opening(&self, security: usize, now: &Point) -> Opening {
        let mut shared = self.task.usage(security, now);
        add_scaled(&mut shared, 1.0, &self.left[..SHARED_ROWS]);
        let mut variance = Parabola { constant: 0.0, half_slope: 0.0, curvature: 0.0 };
        for (exposure, loading) in self.exposure.iter().zip(self.task.loadings(security)) {
            let others = exposure - now.trade * loading;
            variance.constant += others * others;
            variance.half_slope += others * loading;
            variance.curvature += loading * loading;
        }
        Opening { shared, sector: self.left[self.task.sector_row(security)] + now.trade, variance }
    }

    /// The levels in `span` that lower the expected return by at most `spare`.
    #[inline]
    fn earning(&self, security: usize, piece: &Piece, span: Span, spare: f64) -> Span {
        let step =
            self.task.fee_cost * piece.fee_step - self.task.margins[security] * piece.trade_step;
        span.at_most(step, spare - self.task.usage(security, &piece.base)[RETURN])
    }

    /// The levels of a piece that fit the opening, with the return floor heeded or not.
    #[inline]
    fn fitting(&self, security: usize, piece: &Piece, opening: &Opening, earning: bool) -> Span {
        // Coarse lots may land exactly on a limit. Fine ones lose nothing by staying clear of it.
        let give = if piece.trade_step == 0.0 || piece.trade_step > 1e-11 { 0.5 } else { -20.0 }
            * ROUNDING;
        let (task, left) = (self.task, &opening.shared);
        let (cash, turnover, sector) =
            (left[CASH] + give, left[TURNOVER] + give, opening.sector + give);
        let mut span = piece.fitting(piece.span, cash, left[POSITIONS], turnover, sector);
        if earning && task.limits(RETURN) {
            span = self.earning(security, piece, span, left[RETURN] + give.min(0.0));
        }
        if let Some(cap) = task.max_std {
            let Some((lowest, highest)) = opening.variance.under(cap * cap) else {
                return Span::EMPTY;
            };
            span = span.at_most(piece.trade_step, highest - piece.base.trade + give);
            span = span.at_most(-piece.trade_step, piece.base.trade - lowest + give);
        }
        span
    }

    /// False only if the security can neither buy nor sell: a quick test before `best_point`.
    #[inline]
    pub fn may_move(&self, security: usize) -> bool {
        let task = self.task;
        let room = smaller(self.left[CASH], self.left[task.sector_row(security)]);
        task.smallest_purchases[security] <= room + ROUNDING || task.span(security).first < 0
    }

    /// The best choice for one security that keeps every row it touches, and the objective's rise.
    pub fn best_point(&self, security: usize) -> Option<(Point, f64)> {
        let (task, now) = (self.task, self.point(security));
        let opening = self.opening(security, &now);
        let (variance, margin) = (&opening.variance, task.margins[security]);
        let worth = |point: &Point| {
            let risk = point.trade * (2.0 * variance.half_slope + point.trade * variance.curvature);
            task.appetite * (margin * point.trade - task.fee_cost * point.fee)
                - task.aversion * risk
        };
        let mut best: Option<(Point, f64)> = None;
        for piece in task.pieces(security) {
            let span = self.fitting(security, piece, &opening, true);
            if span.is_empty() {
                continue;
            }
            let mut level = span.first;
            if span.first < span.last {
                let step = piece.trade_step;
                let rise = task.appetite * (margin * step - task.fee_cost * piece.fee_step)
                    - 2.0 * task.aversion * variance.half_slope * step;
                let bend = 2.0 * task.aversion * variance.curvature * step * step;
                let peak = if bend > 0.0 { rise / bend } else { 1e30_f64.copysign(rise) };
                level = span.clamp(floor(peak + 0.5));
            }
            let point = piece.at(level);
            let rise = worth(&point) - worth(&now);
            if best.is_none_or(|(_, most)| rise > most) {
                best = Some((point, rise));
            }
        }
        best
    }

    /// The choice for one security that leaves the least excess, if it leaves less than now.
    pub fn easing_point(&self, security: usize) -> Option<Point> {
        let now = self.point(security);
        let opening = self.opening(security, &now);
        let excess = |point: &Point| {
            let mut left = opening.shared;
            add_scaled(&mut left, -1.0, &self.task.usage(security, point));
            self.shared_excess(&left, opening.variance.at(point.trade))
                + shortage(opening.sector - point.trade)
        };
        let (mut best, mut least) = (None, excess(&now) - ROUNDING);
        for piece in self.task.pieces(security) {
            let in_sector = piece.span.at_most(piece.trade_step, opening.sector - piece.base.trade);
            let earning = if self.left[RETURN] < 0.0 {
                self.earning(security, piece, piece.span, opening.shared[RETURN])
            } else {
                Span::EMPTY
            };
            let spans =
                [self.fitting(security, piece, &opening, false), in_sector, earning, piece.span];
            for span in spans.into_iter().filter(|span| !span.is_empty()) {
                for level in [span.clamp(now.level), span.last, span.first] {
                    let point = piece.at(level);
                    let remaining = excess(&point);
                    if remaining < least {
                        (best, least) = (Some(point), remaining - ROUNDING);
                    }
                }
            }
        }
        best
    }
}

#[inline]
fn shortage(left: f64) -> f64 {
    larger(-left - ROUNDING, 0.0)
}
