use skep::prelude::*;

#[derive(serde::Deserialize)]
struct PostForm {}

struct PostsController;

#[controller]
impl PostsController {
    pub async fn create(&self, _form: PostForm) {}
}

fn main() {}
