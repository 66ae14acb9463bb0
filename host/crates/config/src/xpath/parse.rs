//! Parses an expression, and resolves its prefixes.

use super::{Axis, Expr, Expression, Function, Operator, Start, Step, Test};
use crate::{
    error::{Error, ErrorKind, Quoted, Result, bail},
    limits,
    schema::ModuleId,
    syntax::{is_identifier, is_name_char, split_name},
    types::Patterns,
};

/// Gives the id and name of the module that a prefix, or none, means where the expression stands.
type Resolve<'a> = &'a dyn Fn(Option<&str>) -> Result<(ModuleId, &'a str)>;

/// From the loosest to the tightest. Negation binds between the last two.
const PRECEDENCE: [&[(&str, Operator)]; 7] = {
    use Operator::*;
    [
        &[("or", Or)],
        &[("and", And)],
        &[("=", Equal), ("!=", NotEqual)],
        &[("<=", LessOrEqual), ("<", Less), (">=", GreaterOrEqual), (">", Greater)],
        &[("+", Add), ("-", Subtract)],
        &[("*", Multiply), ("div", Divide), ("mod", Modulo)],
        &[("|", Union)],
    ]
};

impl Expression {
    /// Names without a prefix are in `module`.
    pub fn parse<'a>(
        source: &'a str,
        module: ModuleId,
        resolve: Resolve<'a>,
        patterns: &'a mut Patterns,
    ) -> Result<Self> {
        if source.len() > limits::EXPRESSION_BYTES {
            bail!(Limit, "it is longer than {} bytes", limits::EXPRESSION_BYTES);
        }
        let mut parser = Parser { rest: source, module, resolve, patterns, depth: 0 };
        let root = parser.nested(0)?;
        if !parser.peek().is_empty() {
            return Err(parser.expected("an operator"));
        }
        Ok(Self { source: Vec::from_iter(source.split_whitespace()).join(" ").into(), root })
    }
}

struct Parser<'a> {
    rest: &'a str,
    module: ModuleId,
    resolve: Resolve<'a>,
    patterns: &'a mut Patterns,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn peek(&mut self) -> &'a str {
        self.rest = self.rest.trim_start();
        self.rest
    }

    fn eat(&mut self, token: &str) -> bool {
        let is_cut = |rest: &&str| is_identifier(token) && rest.starts_with(is_name_char);
        let rest = self.peek().strip_prefix(token).filter(|rest| !is_cut(rest));
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    fn expected(&self, what: &str) -> Error {
        ErrorKind::Schema.because(match self.rest {
            "" => format!("expected {what} at the end"),
            rest => format!("expected {what} at {}", Quoted(rest)),
        })
    }

    /// The next name without a prefix, which may be empty, and what follows it.
    fn peek_name(&mut self) -> (&'a str, &'a str) {
        let rest = self.peek();
        let (name, after) = rest.split_at(rest.find(|c| !is_name_char(c)).unwrap_or(rest.len()));
        if is_identifier(name) { (name, after) } else { ("", rest) }
    }

    fn nested(&mut self, level: usize) -> Result<Expr> {
        self.depth += 1;
        if self.depth > limits::EXPRESSION_DEPTH {
            bail!(Limit, "it nests more than {} deep", limits::EXPRESSION_DEPTH);
        }
        let expr = self.chain(level)?;
        self.depth -= 1;
        Ok(expr)
    }

    fn chain(&mut self, level: usize) -> Result<Expr> {
        let Some(operators) = PRECEDENCE.get(level) else { return self.path() };
        if level == PRECEDENCE.len() - 1 && self.eat("-") {
            return Ok(Expr::Negate(Box::new(self.nested(level)?)));
        }
        let (first, mut rest) = (self.chain(level + 1)?, Vec::new());
        while let Some(&(_, operator)) = operators.iter().find(|(token, _)| self.eat(token)) {
            rest.push((operator, self.chain(level + 1)?));
        }
        Ok(if rest.is_empty() { first } else { Expr::Chain(Box::new(first), rest) })
    }

    fn path(&mut self) -> Result<Expr> {
        let mut steps = Vec::new();
        let start = if let Some(primary) = self.primary()? {
            let predicates = self.predicates()?;
            if predicates.is_empty() && !self.peek().starts_with('/') {
                return Ok(primary);
            }
            Start::Filter(Box::new(primary), predicates)
        } else if let Some(after) = self.peek().strip_prefix('/') {
            if !after.trim_start().starts_with(|c| is_name_char(c) || "*@/".contains(c)) {
                self.rest = after;
            }
            Start::Root
        } else {
            steps.push(self.step()?);
            Start::Context
        };
        loop {
            if self.eat("//") {
                steps.push(Step::new(Axis::DescendantOrSelf, Test::Node));
            } else if !self.eat("/") {
                return Ok(Expr::Path(start, steps));
            }
            steps.push(self.step()?);
        }
    }

    fn primary(&mut self) -> Result<Option<Expr>> {
        let (name, after) = self.peek_name();
        Ok(Some(match *self.rest.as_bytes() {
            [quote @ (b'\'' | b'"'), ..] => {
                let closed = self.rest[1..].split_once(quote as char);
                let (text, rest) = closed.ok_or_else(|| self.expected("a closed string"))?;
                self.rest = rest;
                let (prefix, name) = split_name(text);
                let module = is_identifier(name).then(|| (self.resolve)(prefix).ok()).flatten();
                Expr::Literal(
                    text.into(),
                    module.map(|(_, module)| format!("{module}:{name}").into()),
                )
            }
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
                let rest = self.rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
                let number = self.rest[..self.rest.len() - rest.len()].parse();
                let number = number.map_err(|_| self.expected("a number"))?;
                self.rest = rest;
                Expr::Number(number)
            }
            [b'(', ..] => {
                self.expect("(")?;
                let inner = self.nested(0)?;
                self.expect(")")?;
                inner
            }
            _ if after.trim_start().starts_with('(')
                && !matches!(name, "node" | "text" | "comment") =>
            {
                self.rest = after;
                self.call(name)?
            }
            _ => return Ok(None),
        }))
    }

    fn call(&mut self, name: &str) -> Result<Expr> {
        self.expect("(")?;
        let mut arguments = Vec::new();
        while !self.eat(")") {
            if !arguments.is_empty() {
                self.expect(",")?;
            }
            arguments.push(self.nested(0)?);
        }
        let function = Function::named(name, arguments.len())?;
        if let (Function::ReMatch, [_, Expr::Literal(pattern, _)]) = (function, &arguments[..]) {
            let regex = self.patterns.compile(pattern)?;
            return Ok(Expr::Matches(Box::new(arguments.swap_remove(0)), regex));
        }
        if arguments.is_empty() && function.defaults_to_context() {
            arguments.push(Expr::Path(Start::Context, Vec::new()));
        }
        Ok(Expr::Call(function, arguments))
    }

    fn step(&mut self) -> Result<Step> {
        let mut step = if self.eat("..") {
            Step::new(Axis::Parent, Test::Node)
        } else if self.eat(".") {
            Step::new(Axis::Own, Test::Node)
        } else {
            match (self.axis()?, self.test()?) {
                (Axis::Child, Some(Test::Text)) => Step::new(Axis::Own, Test::Text),
                (axis, Some(test)) => Step::new(axis, test),
                (_, None) => Step::new(Axis::Nothing, Test::Node),
            }
        };
        step.predicates = self.predicates()?;
        Ok(step)
    }

    fn axis(&mut self) -> Result<Axis> {
        let (name, after) = self.peek_name();
        let Some(rest) = after.trim_start().strip_prefix("::") else {
            return Ok(if self.eat("@") { Axis::Nothing } else { Axis::Child });
        };
        self.rest = rest;
        Ok(match name {
            "child" => Axis::Child,
            "parent" => Axis::Parent,
            "self" => Axis::Own,
            "ancestor" => Axis::Ancestor,
            "ancestor-or-self" => Axis::AncestorOrSelf,
            "descendant" => Axis::Descendant,
            "descendant-or-self" => Axis::DescendantOrSelf,
            "following-sibling" => Axis::FollowingSibling,
            "preceding-sibling" => Axis::PrecedingSibling,
            "following" => Axis::Following,
            "preceding" => Axis::Preceding,
            "attribute" | "namespace" => Axis::Nothing,
            _ => bail!(Schema, "there is no axis {}", Quoted(name)),
        })
    }

    /// `None` for a test that no YANG node passes.
    fn test(&mut self) -> Result<Option<Test>> {
        let mut module = None;
        if let (prefix, after) = self.peek_name()
            && let Some(rest) = after.strip_prefix(':')
        {
            (module, self.rest) = (Some((self.resolve)(Some(prefix))?.0), rest);
        }
        if self.eat("*") {
            return Ok(Some(Test::Any(module)));
        }
        let name;
        (name, self.rest) = self.peek_name();
        match name {
            "" => Err(self.expected("a name")),
            "node" | "text" | "comment" if self.eat("(") => {
                self.expect(")")?;
                Ok((name != "comment").then_some(if name == "node" {
                    Test::Node
                } else {
                    Test::Text
                }))
            }
            _ => Ok(Some(Test::Name(module.unwrap_or(self.module), name.into()))),
        }
    }

    fn predicates(&mut self) -> Result<Vec<Expr>> {
        let mut predicates = Vec::new();
        while self.eat("[") {
            predicates.push(self.nested(0)?);
            self.expect("]")?;
        }
        Ok(predicates)
    }
}
