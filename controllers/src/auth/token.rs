//! Finds the user behind an API token.

use models::ApiToken;
use skep::prelude::*;

use super::CurrentUser;

/// Middleware for the API: anyone may read, and a change needs `Authorization: Bearer`.
pub async fn require_token(req: Request, next: Next) -> Result<Response> {
    if !req.method().is_safe() {
        let token =
            bearer_token(&req).ok_or_else(|| refusal("Send `Authorization: Bearer <token>`."))?;
        let user = ApiToken::owner(req.site().db(), token).await?;
        req.insert(CurrentUser(user.ok_or_else(|| refusal("The token is unknown or has ended."))?));
    }
    Ok(next.run(req).await)
}

fn bearer_token(req: &Request) -> Option<&str> {
    let (scheme, token) =
        req.headers().get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then_some(token.trim())
}

pub(super) fn refusal(message: &'static str) -> Error {
    Error::new(StatusCode::UNAUTHORIZED, message)
        .with_header(header::WWW_AUTHENTICATE, header::HeaderValue::from_static("Bearer"))
}
