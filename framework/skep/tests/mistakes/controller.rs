use skep::prelude::*;

struct NotAsync;

#[controller]
impl NotAsync {
    pub fn index(&self) {}
}

struct Mutable;

#[controller]
impl Mutable {
    pub async fn index(&mut self) {}
}

struct UnknownVerb;

#[controller]
impl UnknownVerb {
    #[verbs(fetch)]
    pub async fn index(&self) {}
}

struct Borrowed;

#[controller]
impl Borrowed {
    pub async fn show(&self, _name: &str) {}
}

struct WrongHook;

#[controller]
impl WrongHook {
    async fn prepare(&self) {}
}

struct UnknownOption;

#[controller(path = "/")]
impl UnknownOption {}

fn main() {}
