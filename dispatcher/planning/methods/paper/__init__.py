"""The problems and algorithms of Yao, Chen and Yang as they wrote them. See docs/internals/paper.md."""
