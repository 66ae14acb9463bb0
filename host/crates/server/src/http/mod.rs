//! The routes. `docs/http-api.md` is their manual.

mod auth;
mod calls;
mod conditions;
mod configs;
mod console;
mod extract;
mod models;
mod observe;
mod openapi;
mod parameters;
mod policies;
mod problem;
mod restconf;
pub mod schemas;
mod shadow;
mod stream;
mod tokens;
mod versions;
mod workbench;

use std::sync::Arc;

use axum::{
    Router,
    extract::State,
    http::{Uri, header},
    response::{IntoResponse, Response},
};
use serde::Serialize;
use utoipa_axum::{router::OpenApiRouter, routes};

pub use self::extract::Payload;
use crate::{error::Refusal, service::Service};

type Shared = State<Arc<Service>>;

pub fn router(service: Arc<Service>) -> Router {
    let no_route = async |uri: Uri| {
        Refusal::NotFound(format!("there is no route {}; /openapi.json lists them", uri.path()))
    };
    let router = Router::from(described_routes()).merge(restconf::routes());
    router
        .fallback(no_route)
        .method_not_allowed_fallback(async || Refusal::WrongMethod)
        .with_state(service)
}

fn described_routes() -> OpenApiRouter<Arc<Service>> {
    OpenApiRouter::with_openapi(openapi::outline())
        .routes(routes!(policies::list_policies))
        .routes(routes!(policies::show_policy, policies::upload, policies::delete_policy))
        .routes(routes!(policies::confirm))
        .routes(routes!(policies::roll_back))
        .routes(routes!(policies::show_limits, policies::set_limits))
        .routes(routes!(calls::call))
        .routes(routes!(calls::batch))
        .routes(routes!(models::show_models))
        .routes(routes!(versions::list_versions))
        .routes(routes!(versions::show_version))
        .routes(routes!(versions::download_version))
        .routes(routes!(workbench::show_files))
        .routes(routes!(workbench::show_diff))
        .routes(routes!(workbench::show_activity))
        .routes(routes!(workbench::try_script))
        .routes(routes!(shadow::show_shadow, shadow::start_shadow, shadow::stop_shadow))
        .routes(routes!(shadow::promote))
        .routes(routes!(configs::list_configs))
        .routes(routes!(
            configs::get_config,
            configs::set_config,
            configs::add_config,
            configs::remove_config
        ))
        .routes(routes!(tokens::list_tokens, tokens::create_token))
        .routes(routes!(tokens::revoke_token))
        .routes(routes!(tokens::show_own_token))
        .routes(routes!(observe::events))
        .routes(routes!(observe::list_nodes))
        .routes(routes!(observe::audit))
        .routes(routes!(observe::metrics))
        .routes(routes!(observe::health))
        .routes(routes!(observe::readiness))
        .routes(routes!(openapi::openapi))
        .routes(routes!(console::console_page))
        .routes(routes!(console::console_asset))
}

/// A body of JSON that ends its line, for those who read it in a terminal.
pub struct Json<T>(T);

impl<T: Serialize> IntoResponse for Json<T> {
    fn into_response(self) -> Response {
        let mut json = serde_json::to_vec(&self.0).expect("every view has a form in JSON");
        json.push(b'\n');
        ([(header::CONTENT_TYPE, "application/json")], json).into_response()
    }
}
