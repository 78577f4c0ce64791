"""Base-stock plans for firms that assemble and remanufacture from shared components."""
