//! The attribute behind `tollbar_guest::policy`. Depend on that crate, not on this one.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::{
    Error, FnArg, GenericParam, ItemFn, Pat, Result, Signature, ext::IdentExt, spanned::Spanned,
};

/// Exports a function from a WebAssembly guest, and leaves it an ordinary function.
///
/// The host knows the function and its parameters by their names, less any leading `_` on a
/// parameter. Parameters implement `Deserialize`, and may borrow. The return type implements both
/// `Serialize` and `Deserialize`, or is a `Result` of such a type and an error that implements
/// `Display`.
#[proc_macro_attribute]
pub fn policy(
    options: proc_macro::TokenStream,
    item: proc_macro::TokenStream,
) -> proc_macro::TokenStream {
    let item = TokenStream::from(item);
    let exports = expand(options.into(), item.clone()).unwrap_or_else(Error::into_compile_error);
    quote!(#item #exports).into()
}

/// The code never names the function's types. It leaves them to inference, which sees through
/// aliases and picks lifetimes.
fn expand(options: TokenStream, item: TokenStream) -> Result<TokenStream> {
    if !options.is_empty() {
        return Err(Error::new_spanned(options, "`policy` takes no options"));
    }
    let signature = syn::parse2::<ItemFn>(item)?.sig;
    check_plain(&signature)?;
    let names = parameter_names(&signature)?;
    let function = &signature.ident;
    let name = function.unraw().to_string();
    let glue = format_ident!("__tollbar_{name}", span = Span::call_site());

    // Hygienic, and placed so that an unsuitable type is reported where it is written.
    let at = |place: &dyn Spanned| Span::mixed_site().located_at(place.span());
    let values: Vec<_> = (signature.inputs.iter().enumerate())
        .map(|(index, input)| format_ident!("argument{index}", span = at(input)))
        .collect();
    let take = values
        .iter()
        .zip(&names)
        .map(|(value, name)| quote_spanned!(value.span()=> let #value = call.parameter(#name)?;));
    let finish = quote_spanned! {at(&signature.output)=>
        call.returns(move || __sdk::Returned(#function(#(#values),*)).into_result())
    };
    // A `Describer` and a `Call` have the same two methods, so one body serves both.
    let body = quote!(#(#take)* #finish);

    Ok(quote_spanned! {Span::mixed_site()=>
        #[doc(hidden)]
        #[allow(dead_code, non_upper_case_globals, unused_imports, unused_mut)]
        const #glue: ::tollbar_guest::__private::Function = {
            use ::tollbar_guest::__private::{self as __sdk, AlwaysOk as _};
            fn __describe(mut call: __sdk::Describer) -> __sdk::Description {
                #body
            }
            #[inline(always)]
            fn __call(mut call: __sdk::Call<'_>) -> __sdk::Outcome {
                #body
            }
            __sdk::Function { name: #name, describe: __describe, call: __call }
        };
        ::tollbar_guest::__export!(#name, #glue);
    })
}

fn check_plain(signature: &Signature) -> Result<()> {
    let generic =
        signature.generics.params.iter().find(|p| !matches!(p, GenericParam::Lifetime(_)));
    let (place, what) = match (signature.asyncness, signature.unsafety, generic) {
        (Some(token), ..) => (token.span, "async"),
        (_, Some(token), _) => (token.span, "unsafe"),
        (.., Some(parameter)) => (parameter.span(), "generic, except over lifetimes"),
        _ => return Ok(()),
    };
    Err(Error::new(place, format!("a policy function cannot be {what}")))
}

fn parameter_names(signature: &Signature) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for input in &signature.inputs {
        let FnArg::Typed(typed) = input else {
            return Err(Error::new_spanned(input, "a policy function cannot take `self`"));
        };
        let name = match &*typed.pat {
            Pat::Ident(pattern) => pattern.ident.unraw().to_string().trim_start_matches('_').into(),
            _ => String::new(),
        };
        if name.is_empty() || names.contains(&name) {
            let problem = "arguments are matched by name, so this one needs a name of its own";
            return Err(Error::new_spanned(&typed.pat, problem));
        }
        names.push(name);
    }
    Ok(names)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn functions_that_a_host_cannot_call_are_refused() {
        let cases = [
            ("async fn f() {}", "cannot be async"),
            ("unsafe fn f() {}", "cannot be unsafe"),
            ("fn f<T>(x: T) {}", "cannot be generic"),
            ("fn f(&self) {}", "cannot take `self`"),
            ("fn f(_: u8) {}", "needs a name"),
            ("fn f((a, b): (u8, u8)) {}", "needs a name"),
            ("fn f(a: u8, _a: u8) {}", "needs a name"),
        ];
        for (source, expected) in cases {
            let error = expand(TokenStream::new(), source.parse().unwrap()).unwrap_err();
            assert!(error.to_string().contains(expected), "{source}: {error}");
        }
    }
}
