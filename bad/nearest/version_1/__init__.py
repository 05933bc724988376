"""NearestPattern as files of format version 1 hold it. It scores and explains, and learns nothing."""
