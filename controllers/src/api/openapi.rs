//! The API's OpenAPI description.

use std::collections::BTreeMap;

use skep::prelude::*;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{self, ContentBuilder, Ref, ResponseBuilder};
use utoipa::{OpenApi, ToSchema};

#[derive(OpenApi)]
#[openapi(
    info(title = "JSON API", description = "Anyone may read. A change needs a bearer token, which the command “user token” makes."),
    nest(
        (path = "/api/v1", api = super::users::Description),
    ),
    components(schemas(Problem))
)]
struct Description;

/// Every error, as application/problem+json.
#[derive(ToSchema)]
#[expect(dead_code, reason = "the framework writes these fields")]
struct Problem {
    title: String,
    status: u16,
    /// What went wrong, for a person to read.
    detail: String,
    request_id: String,
    /// Messages by field, for invalid input.
    #[schema(nullable = false)]
    errors: Option<BTreeMap<String, Vec<String>>>,
}

pub async fn openapi() -> Json<openapi::OpenApi> {
    Json(description())
}

/// What the actions declare, with what all of them share: the token and the errors.
pub(crate) fn description() -> openapi::OpenApi {
    let mut api = Description::openapi();
    let token = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    api.components.get_or_insert_default().add_security_scheme("token", token);

    let problem = ContentBuilder::new().schema(Some(Ref::from_schema_name("Problem"))).build();
    let error = ResponseBuilder::new()
        .description("An error.")
        .content("application/problem+json", problem)
        .build();
    for path in api.paths.paths.values_mut() {
        let operations =
            [&mut path.get, &mut path.post, &mut path.put, &mut path.patch, &mut path.delete];
        for operation in operations.into_iter().flatten() {
            operation.responses.responses.insert("default".into(), error.clone().into());
        }
    }
    api
}
