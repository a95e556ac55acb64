//! The API's description as a page, which needs no script and no network.

use skep::prelude::*;

#[derive(Debug)]
pub struct ApiDocsController;

#[controller]
impl ApiDocsController {
    pub async fn get(&self) -> View {
        View::auto().with("api", crate::api::description())
    }
}
