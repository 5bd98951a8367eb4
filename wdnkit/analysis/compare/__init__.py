"""The engine's answer against another: Hardy Cross's, WaterCAD's, or a person's own."""
