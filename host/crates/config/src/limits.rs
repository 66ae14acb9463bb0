//! What is refused with [`ErrorKind::Limit`](crate::ErrorKind::Limit).

/// Bytes in all the modules of one schema.
pub const SCHEMA_BYTES: usize = 16 << 20;
/// Modules and submodules in one schema.
pub const MODULES: usize = 512;
/// Levels of statements, nodes, groupings, typedefs, features and anydata.
pub const DEPTH: usize = 64;
/// Statements in one module.
pub const STATEMENTS: usize = 500_000;
/// Nodes in one schema, with its groupings expanded.
pub const SCHEMA_NODES: usize = 200_000;
/// Children of one node.
pub const CHILDREN: usize = 10_000;
/// Leaves in one `key` or `unique`.
pub const KEYS: usize = 64;
/// Bytes in a name.
pub const NAME_BYTES: usize = 256;
/// Steps in loading one schema. A step is a statement visited or some bytes of its argument.
pub const SCHEMA_STEPS: usize = 5_000_000;
/// Members of one union, with nested unions flattened.
pub const UNION_MEMBERS: usize = 256;
/// Defaults of one leaf-list.
pub const DEFAULTS: usize = 1000;
/// Bytes in one pattern or XPath expression.
pub const EXPRESSION_BYTES: usize = 16 << 10;
/// Levels of one XPath expression.
pub const EXPRESSION_DEPTH: usize = 32;
/// Bytes that one pattern compiles to.
pub const PATTERN_BYTES: usize = 4 << 20;
/// Bytes that all the patterns of one schema compile to.
pub const ALL_PATTERN_BYTES: usize = 32 << 20;
/// XPath steps in one validation or read, beside [`XPATH_STEPS_PER_BYTE`].
pub const XPATH_STEPS: u64 = 2_000_000;
/// Further XPath steps for each byte of the compiled form.
pub const XPATH_STEPS_PER_BYTE: u64 = 16;
/// Attributes of one XML element, and namespaces in scope.
pub const XML_ATTRIBUTES: usize = 256;
/// Bytes of one configuration, as text and compiled.
pub const DATA_BYTES: usize = 2 << 30;
/// Elements in one XML document that is read with no schema.
pub const XML_ELEMENTS: usize = 4_000_000;
/// Bytes in a namespace or a prefix of such a document.
pub const XML_NAMESPACE_BYTES: usize = 1024;
