import radio_guard

radio_guard.install()
