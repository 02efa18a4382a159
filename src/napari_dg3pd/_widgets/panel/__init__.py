"""What a widget is made of: `workbench` joins the settings form, controls and the runner."""
