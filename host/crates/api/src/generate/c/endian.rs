//! The functions that swap values between host order and the wire's.
//!
//! They work on bytes at known offsets, so nothing is read unaligned, and they check each length
//! against the buffer, so they are safe on what a peer has sent.

use super::Header;
use crate::model::{Field, Layout, Length, Record, Role, TypeKind};

impl Header<'_> {
    pub(super) fn swap_value(&mut self, name: &str, layout: &Layout) {
        self.open_function(name, layout.measure().size);
        self.swap(layout, 0, "0");
        self.close_function();
    }

    pub(super) fn swap_record(&mut self, name: &str, record: &Record) {
        self.open_function(name, record.measure.size);
        // These are read first, while their byte order is known.
        for (index, field) in record.fields.iter().enumerate() {
            if let (Role::Length | Role::Discriminator, Some(int)) =
                (field.role, field.layout.int())
            {
                let cast = super::int_name(int);
                let read = format!("tollbar_api_read(at + {}, {}, to_net)", field.offset, int.size);
                emit!(self.out, "  uint64_t field{index} = (uint64_t) ({cast}) {read};");
            }
        }
        for field in &record.fields {
            let governor = field.governor.map_or("0".into(), |index| format!("field{index}"));
            match field.layout.kind() {
                Some(TypeKind::Union(arms)) => self.swap_arm(field, arms, &governor),
                _ => self.swap(&field.layout, field.offset, &governor),
            }
        }
        self.close_function();
    }

    fn open_function(&mut self, name: &str, size: usize) {
        emit!(
            self.out,
            "static inline size_t {name}_endian(void *data, size_t len, bool to_net) {{"
        );
        emit!(self.out, "  uint8_t *at = (uint8_t *) data;\n  size_t size = {size};");
        emit!(self.out, "  (void) at, (void) to_net;\n  if (len < size) return TOLLBAR_API_SHORT;");
    }

    fn close_function(&mut self) {
        emit!(self.out, "  return size;\n}}");
    }

    fn swap_arm(&mut self, union: &Field, arms: &Record, discriminator: &str) {
        for (index, (arm, tag)) in arms.fields.iter().zip(&union.tags).enumerate() {
            let otherwise = if index == 0 { "" } else { "else " };
            let swap = self.fixed_swap(&arm.layout, &format!("at + {}", union.offset));
            let swap = swap.unwrap_or_else(|| "{}".into());
            emit!(self.out, "  {otherwise}if ({discriminator} == (uint64_t) {tag}) {swap}");
        }
    }

    /// Swaps the value at `offset`. If it varies it is the last, and leaves `size` at its end.
    fn swap(&mut self, layout: &Layout, offset: usize, count: &str) {
        if !layout.measure().varies() {
            if let Some(swap) = self.fixed_swap(layout, &format!("at + {offset}")) {
                emit!(self.out, "  {swap}");
            }
            return;
        }
        emit!(self.out, "  size = {offset};");
        match layout {
            Layout::Text(Length::Prefixed) => {
                emit!(self.out, "  uint64_t length = tollbar_api_read(at + size, 4, to_net);");
                emit!(self.out, "  tollbar_api_swap(at + size, 4);\n  size += 4;");
                self.skip("length");
            }
            Layout::Text(Length::Rest) | Layout::Bytes(Length::Rest) => self.skip("len - size"),
            Layout::Text(_) | Layout::Bytes(_) => self.skip(count),
            Layout::Array(item, Length::Rest) => self.swap_each(item, "size < len"),
            Layout::Array(item, Length::Fixed(count)) => {
                self.swap_each(item, &format!("i < {count}"))
            }
            Layout::Array(item, _) => self.swap_each(item, &format!("i < {count}")),
            single => self.swap_next(single, "  "),
        }
    }

    fn skip(&mut self, bytes: &str) {
        emit!(self.out, "  uint64_t bytes = {bytes};");
        emit!(self.out, "  if (bytes > len - size) return TOLLBAR_API_SHORT;\n  size += bytes;");
    }

    fn swap_each(&mut self, item: &Layout, condition: &str) {
        emit!(self.out, "  for (uint64_t i = 0; {condition}; i++) {{");
        self.swap_next(item, "    ");
        emit!(self.out, "  }}");
    }

    /// Swaps the value at `size`, and moves that past it.
    fn swap_next(&mut self, layout: &Layout, indent: &str) {
        let used = match layout {
            Layout::Named(ty) => {
                format!("{}_endian(at + size, len - size, to_net)", self.types[&*ty.name])
            }
            scalar => scalar.measure().size.to_string(),
        };
        emit!(self.out, "{indent}size_t used = {used};");
        emit!(self.out, "{indent}if (used > len - size) return TOLLBAR_API_SHORT;");
        if let (Layout::Int(_), Some(swap)) = (layout, self.fixed_swap(layout, "at + size")) {
            emit!(self.out, "{indent}{swap}");
        }
        emit!(self.out, "{indent}size += used;");
    }

    /// The statement that swaps a value of fixed size, if it needs one.
    fn fixed_swap(&self, layout: &Layout, at: &str) -> Option<String> {
        let size = layout.measure().size;
        match (layout.int(), layout) {
            _ if size == 1 || matches!(layout.unaliased(), Layout::Bytes(_)) => None,
            (Some(_), _) => Some(format!("tollbar_api_swap({at}, {size});")),
            (_, Layout::Named(ty)) => {
                Some(format!("{}_endian({at}, {size}, to_net);", self.types[&*ty.name]))
            }
            (_, Layout::Array(item, _)) => {
                let (step, swap) =
                    (item.measure().size, self.fixed_swap(item, &format!("{at} + i"))?);
                Some(format!("for (size_t i = 0; i < {size}; i += {step}) {{ {swap} }}"))
            }
            _ => None,
        }
    }
}
