use skep_orm::prelude::*;

#[derive(Model)]
struct NoKey {
    title: String,
}

#[derive(Model)]
struct UnknownOption {
    #[model(primary)]
    id: i64,
}

#[derive(Field)]
enum NotPlain {
    Text(String),
}

fn main() {}
