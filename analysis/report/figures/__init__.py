"""Results as figures. Only this folder imports matplotlib for them."""
