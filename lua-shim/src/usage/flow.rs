//! Follows argument tables through a function's registers, along every path.

use super::{
    Tables,
    bytecode::{FIRST_CONSTANT, Function, Instruction, op},
};

/// Gives up on functions with more instructions times registers than this...
const MAX_STATE: usize = 1 << 20;
/// ...and after this many visits to a register.
const MAX_WORK: usize = 1 << 24;

/// What a register may hold. Each mask has a bit for each argument table.
#[derive(Clone, Copy, PartialEq)]
struct Holding {
    /// It may be one of these.
    tables: u32,
    /// It may be a result table that carries one of these back under its own name.
    carries: u32,
    /// It is surely a table made here, which no other register or value refers to.
    is_private: bool,
}

impl Holding {
    const OTHER: Self = Self { tables: 0, carries: 0, is_private: false };

    fn or(self, other: Self) -> Self {
        Self {
            tables: self.tables | other.tables,
            carries: self.carries | other.carries,
            is_private: self.is_private && other.is_private,
        }
    }
}

/// Marks in `tables` all that `function` can observe. `arguments` has the bit of each parameter.
/// `None` means that it could not tell.
pub(super) fn trace(
    function: &Function<'_>,
    arguments: &[u32],
    tables: &mut Tables<'_>,
) -> Option<()> {
    let count = function.registers;
    if function.code.len() * count > MAX_STATE {
        return None;
    }
    let mut is_captured = [false; FIRST_CONSTANT];
    function.captured.iter().for_each(|&register| is_captured[register] = true);
    let mut step = Step { function, tables, is_captured, registers: vec![Holding::OTHER; count] };
    for (register, &table) in arguments.iter().enumerate().take(function.parameters) {
        step.set(register, Holding { tables: table, ..Holding::OTHER });
    }

    let mut before: Vec<Option<Vec<Holding>>> = vec![None; function.code.len()];
    *before.first_mut()? = Some(step.registers.clone());
    let (mut pending, mut work) = (vec![0], MAX_WORK);
    while let Some(pc) = pending.pop() {
        work = work.checked_sub(count)?;
        step.registers.clone_from(before[pc].as_ref()?);
        let instruction = function.code[pc];
        step.apply(instruction)?;
        for distance in successors(instruction).into_iter().flatten() {
            let next = (pc + 1).checked_add_signed(distance)?;
            let known = before.get_mut(next)?;
            let merged = match known {
                Some(known) => {
                    known.iter().zip(&step.registers).map(|(old, new)| old.or(*new)).collect()
                }
                None => step.registers.clone(),
            };
            if known.as_ref() != Some(&merged) {
                *known = Some(merged);
                pending.push(next);
            }
        }
    }
    Some(())
}

/// Where control can go, counted from the next instruction.
fn successors(instruction: Instruction) -> [Option<isize>; 2] {
    match instruction.op {
        op::RETURN => [None, None],
        op::JMP | op::FORPREP => [Some(instruction.jump), None],
        op::FORLOOP | op::TFORLOOP => [Some(instruction.jump), Some(0)],
        op::EQ | op::LT | op::LE | op::TEST | op::TESTSET => [Some(0), Some(1)],
        op::LOADBOOL if instruction.c != 0 => [Some(1), None],
        _ => [Some(0), None],
    }
}

/// The effect of one instruction.
struct Step<'a, 'b> {
    function: &'a Function<'a>,
    tables: &'a mut Tables<'b>,
    is_captured: [bool; FIRST_CONSTANT],
    registers: Vec<Holding>,
}

impl<'a> Step<'a, '_> {
    fn get(&self, operand: usize) -> Holding {
        self.registers.get(operand).copied().unwrap_or(Holding::OTHER)
    }

    fn set(&mut self, register: usize, mut holding: Holding) {
        // A closure can read and write this register at any time.
        if self.is_captured.get(register) == Some(&true) {
            self.tables.expose(holding.tables | holding.carries);
            holding = Holding::OTHER;
        }
        if let Some(slot) = self.registers.get_mut(register) {
            *slot = holding;
        }
    }

    /// The operand goes where we cannot follow, so all of it may be seen.
    fn escape(&mut self, operand: usize) {
        let holding = self.share(operand);
        self.tables.expose(holding.tables);
    }

    /// The operand is read, so a result table in it is no longer only on its way out.
    fn share(&mut self, operand: usize) -> Holding {
        let holding = Holding { carries: 0, is_private: false, ..self.get(operand) };
        self.tables.expose(self.get(operand).carries);
        self.set(operand, holding);
        holding
    }

    /// `count` registers from `first`, or all the rest.
    fn span(&self, first: usize, count: Option<usize>) -> std::ops::Range<usize> {
        first..count.map_or(self.registers.len(), |count| first + count)
    }

    fn escape_span(&mut self, first: usize, count: Option<usize>) {
        self.span(first, count).for_each(|register| self.escape(register));
    }

    fn clear_span(&mut self, first: usize, count: Option<usize>) {
        self.span(first, count).for_each(|register| self.set(register, Holding::OTHER));
    }

    /// Register `a` gets something that is no argument table, computed from `operands`.
    fn compute(&mut self, a: usize, operands: &[usize]) {
        operands.iter().for_each(|&operand| self.escape(operand));
        self.set(a, Holding::OTHER);
    }

    fn constant_name(&self, operand: usize) -> Option<&'a [u8]> {
        *self.function.constants.get(operand.checked_sub(FIRST_CONSTANT)?)?
    }

    fn apply(&mut self, Instruction { op, a, b, c, .. }: Instruction) -> Option<()> {
        match op {
            op::MOVE => {
                let moved = self.share(b);
                self.set(a, moved);
            }
            op::TESTSET => {
                let moved = self.share(b);
                self.set(a, moved.or(self.get(a)));
            }
            op::GETTABLE => match self.constant_name(c) {
                Some(name) => {
                    let parents = self.share(b).tables;
                    let tables = self.tables.read(parents, name);
                    self.set(a, Holding { tables, ..Holding::OTHER });
                }
                None => self.compute(a, &[b, c]),
            },
            op::SETTABLE => self.store(a, b, c),
            op::NEWTABLE => self.set(a, Holding { is_private: true, ..Holding::OTHER }),
            // The first result goes to the host, which takes a missing field as unchanged.
            op::RETURN if b == 2 => self.tables.expose(self.get(a).tables),
            op::RETURN => self.escape_span(a, b.checked_sub(1)),

            op::JMP | op::TEST | op::EXTRAARG => {}
            // Only two tables are compared by `__eq`.
            op::EQ if b.max(c) >= FIRST_CONSTANT => {}
            op::LOADK | op::LOADKX | op::LOADBOOL | op::GETUPVAL | op::CLOSURE | op::NOT => {
                self.compute(a, &[])
            }
            op::GETTABUP => self.compute(a, &[c]),
            op::UNM | op::BNOT | op::LEN => self.compute(a, &[b]),
            op::ADD..=op::SHR => self.compute(a, &[b, c]),
            op::SETTABUP | op::EQ | op::LT | op::LE => {
                [b, c].into_iter().for_each(|operand| self.escape(operand))
            }
            op::SETUPVAL => self.escape(a),
            op::SELF => {
                self.compute(a, &[b, c]);
                self.compute(a + 1, &[]);
            }
            op::CONCAT => {
                self.escape_span(b, Some(c + 1 - b));
                self.compute(a, &[]);
            }
            op::LOADNIL => self.clear_span(a, Some(b + 1)),
            op::VARARG => self.clear_span(a, b.checked_sub(1)),
            op::SETLIST => self.escape_span(a + 1, Some(b).filter(|&count| count > 0)),
            op::CALL | op::TAILCALL => {
                self.escape_span(a, Some(b).filter(|&count| count > 0));
                self.clear_span(a, None);
            }
            op::FORPREP | op::FORLOOP | op::TFORCALL => {
                self.escape_span(a, Some(3));
                self.clear_span(a + 3, None);
            }
            // The control variable takes a value that `TFORCALL` has accounted for.
            op::TFORLOOP => {}
            _ => return None,
        }
        Some(())
    }

    /// `table[key] = value`. Writing to an argument table shows nothing of it.
    fn store(&mut self, table: usize, key: usize, value: usize) {
        self.escape(key);
        let stored = self.share(value).tables;
        let target = self.get(table);
        if let Some(name) = self.constant_name(key).filter(|_| target.tables != 0) {
            self.tables.write(name);
        }
        let echoed = match self.constant_name(key) {
            Some(name) if target.is_private => stored & self.tables.echoed_as(name),
            _ => 0,
        };
        self.tables.expose(stored & !echoed);
        self.set(table, Holding { carries: target.carries | echoed, ..target });
    }
}
