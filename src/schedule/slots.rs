//! Gives each temporary a *slot* of scratch for as long as it lives.

/// It is shown a program's steps from the last to the first. So a temporary gets its slot where it is last used, and
/// gives it up where it is first written.
pub(super) struct Slots {
    pub count: usize,
    of_temp: Vec<Option<usize>>,
    free: Vec<usize>,
    /// The slots that the current step gives up. Its other operands must not get them.
    released: Vec<usize>,
}

impl Slots {
    pub fn new(temps: usize) -> Self {
        Self { count: 0, of_temp: vec![None; temps], free: Vec::new(), released: Vec::new() }
    }

    /// Whether a later step uses it.
    pub fn is_live(&self, temp: usize) -> bool {
        self.of_temp[temp].is_some()
    }

    /// The slot of a temporary that the current step uses.
    pub fn touch(&mut self, temp: usize, overwrites: bool) -> usize {
        let slot = self.of_temp[temp].or_else(|| self.free.pop()).unwrap_or(self.count);
        self.count = self.count.max(slot + 1);
        self.of_temp[temp] = (!overwrites).then_some(slot);
        self.released.extend(overwrites.then_some(slot));
        slot
    }

    pub fn end_step(&mut self) {
        self.free.append(&mut self.released);
    }
}
