"""What differs between the languages that have a grammar."""

from collections.abc import Mapping
from dataclasses import dataclass, field

# The role of each type of node in tree-sitter's grammars. `syntax.Reader` has a method for each role.
_NODES = {
    "ignored": """comment line_comment block_comment multiline_comment html_comment regex regex_literal text
        text_interpolation jsx_text heredoc_body uninterpreted shebang hash_bang_line""",
    "name": """identifier type_identifier field_identifier property_identifier package_identifier constant name alias
        private_property_identifier shorthand_property_identifier shorthand_property_identifier_pattern variable_name
        instance_variable class_variable global_variable simple_symbol hash_key_symbol atom keyword this self super
        relative_scope this_expression""",
    "string": """string template_string string_literal raw_string_literal interpreted_string_literal encapsed_string
        verbatim_string_literal interpolated_string_expression multiline_string_literal character_literal char_literal
        rune_literal charlist sigil bare_string bare_symbol heredoc nowdoc""",
    "heredoc": "heredoc_beginning",
    "adjacent": "concatenated_string chained_string",
    "member": """attribute member_expression field_access selector_expression member_access_expression dot
        navigation_expression conditional_access_expression nullsafe_member_access_expression scope_resolution
        class_constant_access_expression scoped_property_access_expression field_expression scoped_identifier
        scoped_type_identifier qualified_name""",
    "index": """subscript subscript_expression array_access index_expression element_access_expression
        element_reference access_call""",
    "call": """call call_expression new_expression method_invocation object_creation_expression invocation_expression
        explicit_constructor_invocation constructor_invocation constructor_initializer function_call_expression
        member_call_expression nullsafe_member_call_expression scoped_call_expression annotation enum_constant
        enum_entry implicit_object_creation_expression primary_constructor_base_type""",
    "statement": """throw_statement throw_expression raise_statement assert_statement echo_statement print_intrinsic
        exit_statement""",
    "binary": "binary_expression binary_operator boolean_operator comparison_operator binary",
    "choice": "ternary_expression conditional_expression conditional if_expression",
    "assignment": """assignment augmented_assignment assignment_expression augmented_assignment_expression
        operator_assignment variable_declarator public_field_definition field_definition enum_assignment const_spec
        var_spec short_var_declaration assignment_statement property_declaration const_element property_element
        const_item static_item let_declaration compound_assignment_expr enum_case""",
    "pair": """pair keyword_argument default_parameter typed_default_parameter argument value_argument keyed_element
        attribute_argument element_value_pair array_element_initializer field_initializer jsx_attribute""",
    "collection": """list tuple set dictionary array object hash array_creation_expression literal_value keywords
        array_initializer initializer_expression collection_expression string_array symbol_array map_content
        array_expression field_initializer_list""",
    "block": """block statement_block compound_statement then else do_block body_statement block_body body
        lambda lambda_expression lambda_literal arrow_function closure_expression anonymous_function stab_clause
        if_modifier unless_modifier statement_list""",
    "function": """function_definition function_declaration method_definition method_declaration method function_item
        constructor_declaration singleton_method function_expression func_literal""",
    "first": "as_expression satisfies_expression generic_name generic_type generic_function",
    "last": "cast_expression",
}
ROLES = {node: role for role, nodes in _NODES.items() for node in nodes.split()}


@dataclass(frozen=True)
class Language:
    grammar: str  # a module and its function
    styles: tuple[str, ...]  # the placeholders of its format strings, as `templates.STYLES` names them
    concatenation: tuple[str, ...] = ("+",)
    roles: Mapping[str, str] = field(default_factory=dict)  # where they differ from ROLES
    raw: str = "(?!)"  # a pattern for the opening of a string in which a backslash is only a backslash
    plain: str = "(?!)"  # of one in which it escapes only itself and the quote
    indented: str = "(?!)"  # of one that loses its indentation
    doubled: str = "(?!)"  # of one in which a brace is written twice
    # Valid code that derails the grammar, and what it is read as when a file has errors.
    mends: Mapping[str, str] = field(default_factory=dict)
    keeps_unknown_escapes: bool = False


_SCRIPT = ("printf", "mustache")
_JAVASCRIPT = Language("tree_sitter_javascript.language", _SCRIPT)
_TYPESCRIPT = Language("tree_sitter_typescript.language_typescript", _SCRIPT)
_EXTENSIONS = {
    ".py .pyw": Language(
        "tree_sitter_python.language",
        ("printf", "braces"),
        roles={"expression_statement": "unless_docstring"},
        raw="(?i)[bft]?r",
        doubled="(?i)r?[ft]",
        keeps_unknown_escapes=True,
    ),
    ".js .jsx .mjs .cjs": _JAVASCRIPT,
    ".ts .mts .cts .vue .svelte": _TYPESCRIPT,
    ".tsx": Language("tree_sitter_typescript.language_tsx", _SCRIPT),
    ".java": Language("tree_sitter_java.language", ("braces", "printf"), indented='"""'),
    ".kt .kts": Language(
        "tree_sitter_kotlin.language",
        ("braces", "printf"),
        roles={"string_literal": "kotlin_string"},
        raw='"""',
        mends={
            r"(?<= )\w+(?=@ ?[{fw])|(?<=return@)\w+|(?<=continue@)\w+|(?<=break@)\w+": "_",  # a label that is not ASCII
            r",(?=\s*>)": "",
            r"(?m)^([ \t]*get)(?=\([^)]| \{)": r"\1_",  # a route, and no getter
            r"(\bclass \w+(?:<.*>)?)\s*\n(?:\s*@.*\n)*\s*(?:\w+ )?constructor": r"\1",
        },
    ),
    ".go": Language("tree_sitter_go.language", ("printf",), raw="`"),
    ".cs": Language(
        "tree_sitter_c_sharp.language",
        ("serilog",),
        roles={"attribute": "call"},
        mends={r"\basync(?= ?[),?;:=&|])": "_"},
        raw=r'\$?@|\$*"""',
        indented=r'\$*"""',
        doubled=r'@?\$@?"$',
    ),
    ".rb .rake .ru .jbuilder": Language(
        "tree_sitter_ruby.language", ("percent", "printf"), raw="<<[-~]?'", plain="'|%q", indented="<<~"
    ),
    ".php .inc .module": Language(
        "tree_sitter_php.language_php",
        ("printf", "braces"),
        concatenation=(".",),
        roles={"attribute": "call"},
        raw="<<< *'",
        plain="'",
        indented="<<<",
        keeps_unknown_escapes=True,
    ),
    ".rs": Language(
        "tree_sitter_rust.language",
        ("braces",),
        roles={
            "attribute": "macro",
            "macro_invocation": "macro",
            "attribute_item": "rust_attribute",
            "token_tree": "tokens",
        },
        raw="[bc]?r",
    ),
    ".ex .exs": Language(
        "tree_sitter_elixir.language",
        ("percent", "tilde"),
        concatenation=("<>",),
        roles={"unary_operator": "module_attribute", "call": "elixir_call"},
        raw="~[A-Z]",
        indented="(~.)?(\"\"\"|''')",
    ),
}
LANGUAGES = {extension: language for names, language in _EXTENSIONS.items() for extension in names.split()}
