from django.http import JsonResponse
from django.urls import re_path
from report import report


def anything(request, path):
    headers = request.headers.items()
    return JsonResponse(report(request.method, f"/{path}", headers, request.META["bundid"]))


urlpatterns = [re_path("(?P<path>.*)", anything)]
