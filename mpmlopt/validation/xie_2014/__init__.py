"""The experiments of Xie, Komatitsch, Martin and Matzen (2014), and their claims."""
