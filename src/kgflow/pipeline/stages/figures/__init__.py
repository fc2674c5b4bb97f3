"""The stages that make figures, animations, LaTeX tables and the report."""
