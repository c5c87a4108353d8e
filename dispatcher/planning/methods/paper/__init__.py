"""The problems and algorithms of Yao, Chen and Yang as they wrote them. docs/paper.md is the map."""
