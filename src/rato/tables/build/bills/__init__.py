"""Bills of materials: from their files to plain lines, and from those to matrices."""
