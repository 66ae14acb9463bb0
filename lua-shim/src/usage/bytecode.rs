//! Reads one function from what `lua_dump` has just written in this process.

/// As much of a compiled function as the analysis needs.
pub(super) struct Function<'a> {
    pub parameters: usize,
    pub is_vararg: bool,
    pub registers: usize,
    pub code: Vec<Instruction>,
    /// Each constant, if it is a string.
    pub constants: Vec<Option<&'a [u8]>>,
    /// The registers that closures made here share, at some time.
    pub captured: Vec<usize>,
    /// The registers of the enclosing function that this one shares.
    captures: Vec<usize>,
    /// The line of each instruction that an author wrote, here and in the functions within.
    pub lines: Vec<u32>,
}

/// Lua 5.3's opcodes.
pub(super) mod op {
    pub const MOVE: u32 = 0;
    pub const LOADK: u32 = 1;
    pub const LOADKX: u32 = 2;
    pub const LOADBOOL: u32 = 3;
    pub const LOADNIL: u32 = 4;
    pub const GETUPVAL: u32 = 5;
    pub const GETTABUP: u32 = 6;
    pub const GETTABLE: u32 = 7;
    pub const SETTABUP: u32 = 8;
    pub const SETUPVAL: u32 = 9;
    pub const SETTABLE: u32 = 10;
    pub const NEWTABLE: u32 = 11;
    pub const SELF: u32 = 12;
    /// The first and last of the binary operators.
    pub const ADD: u32 = 13;
    pub const SHR: u32 = 24;
    pub const UNM: u32 = 25;
    pub const BNOT: u32 = 26;
    pub const NOT: u32 = 27;
    pub const LEN: u32 = 28;
    pub const CONCAT: u32 = 29;
    pub const JMP: u32 = 30;
    pub const EQ: u32 = 31;
    pub const LT: u32 = 32;
    pub const LE: u32 = 33;
    pub const TEST: u32 = 34;
    pub const TESTSET: u32 = 35;
    pub const CALL: u32 = 36;
    pub const TAILCALL: u32 = 37;
    pub const RETURN: u32 = 38;
    pub const FORLOOP: u32 = 39;
    pub const FORPREP: u32 = 40;
    pub const TFORCALL: u32 = 41;
    pub const TFORLOOP: u32 = 42;
    pub const SETLIST: u32 = 43;
    pub const CLOSURE: u32 = 44;
    pub const VARARG: u32 = 45;
    pub const EXTRAARG: u32 = 46;
}

/// An operand from here up names a constant, not a register.
pub(super) const FIRST_CONSTANT: usize = 256;

#[derive(Clone, Copy)]
pub(super) struct Instruction {
    pub op: u32,
    pub a: usize,
    pub b: usize,
    pub c: usize,
    /// The distance of a jump, from the next instruction.
    pub jump: isize,
}

impl Instruction {
    fn decode(word: u32) -> Self {
        let bits = |from: u32, count: u32| ((word >> from) & ((1 << count) - 1)) as usize;
        let jump = bits(14, 18) as isize - ((1 << 17) - 1);
        Self { op: bits(0, 6) as u32, a: bits(6, 8), b: bits(23, 9), c: bits(14, 9), jump }
    }
}

/// The signature, version, format, check bytes, five sizes, two sample numbers and upvalue count.
const HEADER_LEN: usize = 4 + 1 + 1 + 6 + 5 + 8 + 8 + 1;

pub(super) fn parse(dump: &[u8]) -> Option<Function<'_>> {
    Dump(dump.get(HEADER_LEN..)?).function()
}

struct Dump<'a>(&'a [u8]);

impl<'a> Dump<'a> {
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.0.split_off(..N)?.try_into().ok()
    }

    fn list<T>(&mut self, item: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..u32::from_ne_bytes(self.take()?)).map(|_| item(self)).collect()
    }

    fn string(&mut self) -> Option<&'a [u8]> {
        let len_with_nul = match self.take()? {
            [0xff] => usize::from_ne_bytes(self.take()?),
            [short] => short.into(),
        };
        self.0.split_off(..len_with_nul.saturating_sub(1))
    }

    fn constant(&mut self) -> Option<Option<&'a [u8]>> {
        let [tag] = self.take()?;
        match tag & 0xf {
            0 => Some(None),
            1 => self.take::<1>().map(|_| None),
            3 => self.take::<8>().map(|_| None),
            _ => self.string().map(Some),
        }
    }

    fn function(&mut self) -> Option<Function<'a>> {
        let (_source, _lines) = (self.string()?, self.take::<8>()?);
        let [parameters, is_vararg, registers] = self.take()?;
        let code =
            self.list(|dump| dump.take().map(u32::from_ne_bytes).map(Instruction::decode))?;
        let constants = self.list(Self::constant)?;
        let upvalues = self.list(Self::take::<2>)?;
        let children = self.list(Self::function)?;
        let lines = self.list(|dump| dump.take().map(u32::from_ne_bytes))?;
        // The compiler puts these at an `end` or `else`, as it does the `return` that closes all code.
        let is_written = |it: &Instruction| !matches!(it.op, op::JMP | op::CLOSURE | op::EXTRAARG);
        let written = code.iter().zip(lines).rev().skip(1).filter(|(it, _)| is_written(it));
        let within = children.iter().flat_map(|child| child.lines.iter().copied());
        let lines = written.map(|(_, line)| line).chain(within).collect();
        let _locals = self.list(|dump| dump.string().and(dump.take::<8>()))?;
        let _upvalue_names = self.list(Self::string)?;
        Some(Function {
            parameters: parameters.into(),
            is_vararg: is_vararg != 0,
            registers: registers.into(),
            code,
            constants,
            lines,
            captured: children.into_iter().flat_map(|child| child.captures).collect(),
            captures: upvalues
                .into_iter()
                .filter(|&[in_stack, _]| in_stack != 0)
                .map(|[_, index]| index.into())
                .collect(),
        })
    }
}
