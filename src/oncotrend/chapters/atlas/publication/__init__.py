"""The parts of the chapter that follow the thesis of Martínez."""
