//! Finds the user behind an API token.

use models::ApiToken;
use skep::prelude::*;

use super::CurrentUser;

/// Middleware for the API: anyone may read, and a change needs `Authorization: Bearer`.
/// A read with a valid token has its `CurrentUser` too.
pub async fn require_token(req: Request, next: Next) -> Result<Response> {
    let token = bearer_token(&req);
    let user = match token {
        Some(token) => ApiToken::owner(req.site().db(), token).await?,
        None => None,
    };
    match user {
        Some(user) => req.insert(CurrentUser(user)),
        None if req.method().is_safe() => {}
        None if token.is_some() => return Err(refusal(t!("The token is unknown or has ended."))),
        None => return Err(refusal(t!("Send `Authorization: Bearer <token>`."))),
    }
    let mut response = next.run(req).await;
    response.headers_mut().append(header::VARY, header::HeaderValue::from_static("Authorization"));
    Ok(response)
}

fn bearer_token(req: &Request) -> Option<&str> {
    let (scheme, token) =
        req.headers().get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then_some(token.trim())
}

pub(super) fn refusal(message: String) -> Error {
    Error::new(StatusCode::UNAUTHORIZED, message)
        .with_header(header::WWW_AUTHENTICATE, header::HeaderValue::from_static("Bearer"))
}
