ALLOWED_HOSTS = ["antrag.example.de"]
ROOT_URLCONF = "mysite.urls"
