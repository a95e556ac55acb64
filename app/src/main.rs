fn main() -> std::process::ExitCode {
    skep_app::app().run()
}
